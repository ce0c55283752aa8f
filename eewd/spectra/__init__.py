"""`eewd spectra`: moment, corner frequency and stress drop, after the shaking. The daemon never imports it.

Read `s_study.py` first.
"""
