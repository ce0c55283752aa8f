"""Hypocentres from picks and from silent stations.

Read `locate.py` first.
"""
