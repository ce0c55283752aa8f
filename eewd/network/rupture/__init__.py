"""The rupture's length, from the LPDT curve (log P displacement against time) and from scaling.

Read `rupture.py` first.
"""
