"""Waveforms become one screened spectrum for each station and earthquake.

Read `records.py` first, then `s_waves.py`.
"""
