"""The two functions for notebooks and programs, which users reach as `eewd.replay` and `eewd.subscribe`.

`replaying.py` and `subscribing.py` hold one each.
"""
