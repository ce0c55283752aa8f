"""The formats that come in volumes: 0 is raw counts, 1 is in units of motion, and 2 is filtered.

A file has a block for each channel: text, then tables of numbers in Fortran's fixed columns. Read `block.py` first.
"""
