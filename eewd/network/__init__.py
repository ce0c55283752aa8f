"""The network stage: observations in, event messages out. No I/O and no wall clock.

Read `stage.py` first, then `tracker.py`, which updates one event.
"""
