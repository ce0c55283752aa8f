"""Work on recorded earthquakes: replays, rehearsals, and ways to get recordings and score them.

Read `replay.py` first.
"""
