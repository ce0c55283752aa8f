"""`eewd drill`: a made-up earthquake for subscribers.

`script.py` makes its messages, and `player.py` sends them.
"""
