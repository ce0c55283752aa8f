"""`eewd fetch`: a recording from FDSN data centres.

Read `recording.py` first.
"""
