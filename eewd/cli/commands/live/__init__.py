"""The commands that set up, run and follow a live network.

Read `run.py` first.
"""
