"""Values that every other folder shares.

Read `packet.py` (what comes in), `observations.py` (what the two stages exchange) and `messages.py` (what goes out).
"""
