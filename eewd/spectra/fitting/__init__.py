"""Spectra become source, path and site terms, and each source's moment and corner frequency.

Read `estimate.py` first, then `inversion.py`.
"""
