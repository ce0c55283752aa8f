"""`eewd subscribe`: follow alerts, count down, and run the listener's command.

Read `listener.py` first.
"""
