"""The config file: its keys, its mistakes, and the credentials that it names.

Read `model.py` first.
"""
