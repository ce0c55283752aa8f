"""Site warnings to phones and webhooks, through Apprise.

Read `notices.py` first, which decides what is worth a push, and then `pusher.py`.
"""
