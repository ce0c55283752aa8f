"""Magnitudes from readings: the posterior over all relations and likely sources, and the threshold decision table.

Read `magnitude.py` first. The coefficients are in `eewd/profiles/`.
"""
