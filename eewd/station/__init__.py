"""The station stage: samples in; picks, P windows and peaks out. No I/O and no wall clock.

Read `stage.py` first, then `segment.py`.
"""
