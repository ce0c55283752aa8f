"""Lists of names in messages."""

from collections.abc import Collection
from itertools import islice

_MOST_NAMED = 5


def name_some(names: Collection[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(islice(names, _MOST_NAMED)) + (f" and {more} more" if more > 0 else "")
