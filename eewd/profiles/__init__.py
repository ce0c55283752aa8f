"""Regional coefficients, as data with their sources.

Read `global.toml` first; `model.py` defines its keys.
"""
