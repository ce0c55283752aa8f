"""Which picks are one earthquake, and which are noise, later waves or a faulty station.

Read `detector.py` first.
"""
