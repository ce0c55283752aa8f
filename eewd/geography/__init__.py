"""The world's towns, coasts and borders, for naming an epicentre and for maps. Nothing here asks the network.

Read `towns.py` first.
"""
