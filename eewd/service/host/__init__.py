"""What the daemon needs of its host: systemd, a log, and a folder for compiled code.

Read `systemd.py` first.
"""
