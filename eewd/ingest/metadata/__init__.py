"""Station metadata and earthquake catalogues, read from the files that users have.

Read `load.py` first.
"""
