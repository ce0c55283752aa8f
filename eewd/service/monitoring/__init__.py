"""Whether eewd could alert now: health checks, metrics and their HTTP server.

Read `health.py` first.
"""
