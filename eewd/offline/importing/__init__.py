"""`eewd import`: a recording from strong-motion files, with one module for each format.

Read `formats.py` first.
"""
