"""Writing recordings, the folders that `eewd replay` reads: for the commands, and for each live event.

Read `writer.py` first. `recorder.py` saves live events.
"""
