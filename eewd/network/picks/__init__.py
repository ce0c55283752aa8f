"""What the stations have reported, held for a few minutes and cut into readings of one event.

Read `arrivals.py` first.
"""
