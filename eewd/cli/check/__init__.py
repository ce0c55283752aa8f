"""`eewd check --connect`: listen to every link, and judge each station.

Read `report.py` first.
"""
