"""Waveform formats, live and in files, decoded into packets.

Read `payload.py` for live messages, and `folder.py` for recordings.
"""
