"""eewd as several processes: station stages, and one or two network stages, joined by the broker.

Read `stages.py` first.
"""
