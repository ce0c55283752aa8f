"""The rupture's length and line: from scaling, the LPDT curve (log P displacement against time) and peak motions.

Read `rupture.py` first, then `line.py`.
"""
