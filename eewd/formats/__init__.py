"""Messages in other forms than JSON: CAP, QuakeML and text. Pure functions.

Read `cap.py` first.
"""
