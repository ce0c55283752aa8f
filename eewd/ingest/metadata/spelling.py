"""Numbers and dates as people spell them. What could mean two things raises ValueError, with the cure as its text."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from eewd.core.inventory import FOREVER_NS
from eewd.core.times import from_datetime

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_ONE_MARK = re.compile(r"[+-]?\d*([.,])\d+(e[+-]?\d+)?", re.IGNORECASE)
_FRACTION_OR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(
    r"(?P<whole>[+-]?\d{1,3}(?P<mark>[., '\u2019])\d{3}(?:(?P=mark)\d{3})*)(?:(?!(?P=mark))[.,](?P<part>\d+))?"
)

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:T|,?\s+(?=\d\d?:))(\d\d?):?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?\s*([AP]M)?\s*(?:Z|UTC|GMT)?\s*(?:([+-])(\d\d?):?(\d\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)[Z日]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})\b")
_NAMED_MONTH = re.compile(r"(?:(\d\d?)[-. ]+)?([a-z]{3})[a-z]*[-. ]+(?:(\d\d?),? +)?(\d{4})", re.IGNORECASE)
_NOT_A_DATE = "is not a date; write it like 2024-01-31T12:00:00Z"


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that a table's numbers use, if they show it and agree."""
    marks = {
        match[1]
        for cell in map(_tidy, cells)
        if (match := _ONE_MARK.fullmatch(cell)) and not _FRACTION_OR_THOUSANDS.fullmatch(cell)
    }
    return marks.pop() if len(marks) == 1 else None


def parse_number(text: str, mark: str | None = None) -> float:
    """`mark` is the decimal mark of the numbers around it, where known."""
    text = _tidy(text)
    if doubtful := _FRACTION_OR_THOUSANDS.fullmatch(text):
        if doubtful[1] == "," and mark == ".":
            text = text.replace(",", "")
        elif doubtful[1] != (mark or "."):
            raise ValueError("may be a fraction or thousands; use one decimal mark and no thousands separator")
    elif not _ONE_MARK.fullmatch(text) and (grouped := _GROUPED.fullmatch(text)):
        text = f"{grouped['whole'].replace(grouped['mark'], '')}.{grouped['part'] or 0}"
    text = text.replace(",", ".")
    if not _PLAIN_NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError("is not a number; write it like -12.5 or 4.2e8")
    return float(text)


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """Whether a table's dates put the day before the month, if they show it and agree."""
    pairs = [(int(match[1]), int(match[3])) for cell in cells if (match := _YEAR_LAST.match(cell))]
    orders = {first > 12 for first, second in pairs if (first > 12) != (second > 12)}
    return orders.pop() if len(orders) == 1 else None


def parse_time_ns(text: str, day_first: bool | None = None) -> int:
    """UTC unless it states an offset. Open ends such as the year 2599 are cut to what 64 bits hold."""
    text = " ".join(text.split())
    clock = _CLOCK.search(text)
    year, month, day = _date(text[: clock.start()] if clock else text, day_first)
    try:
        time_ns = from_datetime(datetime(year, month, day, tzinfo=UTC))
    except ValueError:
        raise ValueError(_NOT_A_DATE) from None
    if clock:
        time_ns += _since_midnight(clock) // timedelta(microseconds=1) * 1000
    return max(-FOREVER_NS, min(FOREVER_NS, time_ns))


def _tidy(number: str) -> str:
    number = unicodedata.normalize("NFKC", number)  # full-width digits
    return " ".join(number.replace("−", "-").replace("–", "-").split()).lstrip("'").removesuffix("°")


def _date(text: str, day_first: bool | None) -> tuple[int, int, int]:
    if match := _YEAR_FIRST.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return int(match[1]), int(match[2]), int(match[3])
    if (match := _NAMED_MONTH.fullmatch(text)) and match[2].lower() in _MONTHS and bool(match[1]) != bool(match[3]):
        return int(match[4]), _MONTHS.index(match[2].lower()) + 1, int(match[1] or match[3])
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if first > 12 or second > 12 or first == second or match[2] == ".":
            day_first = second <= 12
        if day_first is None:
            raise ValueError("may have the day or the month first; write it like 2024-01-31")
        return (year, second, first) if day_first else (year, first, second)
    raise ValueError(_NOT_A_DATE)


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hours, minutes, seconds = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hours > 24 or minutes > 59 or seconds >= 61:
        raise ValueError(_NOT_A_DATE)
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4].upper() == "PM")
    offset = timedelta(hours=int(clock[6] or 0), minutes=int(clock[7] or 0))
    return timedelta(hours=hours, minutes=minutes, seconds=seconds) + (offset if clock[5] == "-" else -offset)
