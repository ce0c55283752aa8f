"""Outputs: what subscribers have been told, its delivery, and its journal.

Read `lifecycle.py` first, then `publisher.py`.
"""
