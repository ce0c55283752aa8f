"""Simulated earthquakes under random faults: none may be lost, none told twice, and each must end.

python -m benchmarks.chaos [data-time | live] [COUNT] [SEED]
"""
