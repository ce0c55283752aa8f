"""The results as text, JSON, tables and plots.

Read `results.py` first.
"""
