"""`eewd init`: find a network's stations, write its config and metadata, and say what it could do.

Read `discovery.py` first, then `coverage.py`.
"""
