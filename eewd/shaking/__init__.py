"""How hard places will shake: from an event, the wavefield, or one station's P wave. No I/O and no wall clock.

Read `prediction.py` first, then `field.py` and `site_warnings.py`.
"""
