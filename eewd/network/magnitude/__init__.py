"""Magnitudes from readings: the posterior of all amplitude relations and likely sources, and the threshold decision table.

Read `magnitude.py` first. The coefficients are in `eewd/profiles/`.
"""
