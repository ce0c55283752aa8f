"""One module for each command, whose `command` it is. `eewd --help` imports them all, so they import late.

Read `recorded/replay.py` first.
"""
