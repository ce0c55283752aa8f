"""SeedLink 3 and 4: a client that reconnects unaided, and a small server for rehearsals.

Read `client.py` first. `links.py` keeps the clients of each configured server.
"""
