"""The commands that make, replay and study recordings.

Read `replay.py` first.
"""
