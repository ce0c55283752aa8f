"""Views of what the engine knows: live in a browser, and as a report in one file.

Read `view.py` first. The page itself is in `web/`, from `draw.js`.
"""
