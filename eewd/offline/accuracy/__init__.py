"""`eewd evaluate` and `eewd calibrate`: replays scored against a catalogue, and profiles fitted to them.

Read `trial.py` first.
"""
