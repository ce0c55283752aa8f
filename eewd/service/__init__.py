"""The daemon: live inputs, the clock and the engine on one event loop.

Read `daemon.py` first, then `engine_loop.py`.
"""
