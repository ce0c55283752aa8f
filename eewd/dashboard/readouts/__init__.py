"""What a page draws, read out of the engine and its messages, and made small.

Read `workings.py` first.
"""
