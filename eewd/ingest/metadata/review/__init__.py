"""Entries made into channels: repaired where the answer is certain, and otherwise left out and named.

Read `channels.py` first.
"""
