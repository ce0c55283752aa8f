"""The command line. `commands/` has the options of each command, and the files beside it do the work.

Read `main.py` first.
"""
