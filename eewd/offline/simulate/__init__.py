"""`eewd simulate`: synthetic records of a finite fault, for testing logic and timing.

Read `simulation.py` first.
"""
