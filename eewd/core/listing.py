"""Lists of names, and counts, in messages."""

from collections.abc import Collection
from itertools import islice

_MOST_NAMED = 5


def name_some(names: Collection[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(islice(names, _MOST_NAMED)) + (f" and {more} more" if more > 0 else "")


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """Such as "1 channel" and "2 channels". Give the `plural` where an s at the end does not make it."""
    return f"{count} {singular if count == 1 else plural or singular + 's'}"


def some_of(count: int, total: int, noun: str) -> str:
    """Such as "1 of 3 stations is" and "2 of 3 stations are"."""
    return f"{count} of {counted(total, noun)} {'is' if 1 in (count, total) else 'are'}"
