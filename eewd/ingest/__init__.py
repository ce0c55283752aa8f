"""Inputs: bytes from outside become packets and channel metadata, or are refused.

Read `refusal.py` for the limits, then `waveforms/payload.py`.
"""
