"""Connections to the broker, the topic names, and the embedded broker.

Read `link.py` first.
"""
