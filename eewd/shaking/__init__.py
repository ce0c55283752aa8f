"""How hard places will shake: predicted from an event, or from one station's P wave. No I/O and no wall clock.

Read `prediction.py` first.
"""
