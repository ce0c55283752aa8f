"""One channel's share of a file."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.errors import InputError
from eewd.core.listing import counted
from eewd.core.times import from_datetime, to_ns
from eewd.offline.importing.text_file import search

UP, DOWN, LEVEL = -90.0, 90.0, 0.0  # dips
MANY_CHANNELS = (
    "Where a station has more than three channels, each has its number as its location code. "
    "Leave out those in a structure or a borehole: the magnitude relations are for the ground's surface."
)
_HEADER_CHARACTERS = 16_384


class Block:
    """Patterns are read as those of a TextFile."""

    def __init__(self, path: Path, text: str) -> None:
        self._path, self._text = path, text.replace("\N{NO-BREAK SPACE}", " ")

    def error(self, complaint: str) -> InputError:
        return InputError(f"{self._path}: {complaint}. Mend the file or download it again.")

    def search(self, pattern: str) -> re.Match[str] | None:
        return search(pattern, self._text[:_HEADER_CHARACTERS])

    def find(self, what: str, pattern: str) -> re.Match[str]:
        if found := self.search(pattern):
            return found
        raise self.error(f"a channel's header gives no {what}")

    def numbers(self, after: re.Match[str], count: int, width: int) -> Floats:
        """From the next line on. A number that fills its `width` columns touches the one before."""
        values: list[float] = []
        for line in self._text[after.end() :].split("\n")[1:]:
            words = line.split()
            if len(values) >= count or line.lstrip().lower().startswith(("/&", "end-of")):
                break
            if words and max(map(len, words)) > width:
                line = line.rstrip()
                words = [line[max(0, end - width) : end] for end in range(len(line), 0, -width)][::-1]
            try:
                values += map(float, words)
            except ValueError:
                raise self.error(f"{line.strip()[:40]!r} stands where numbers should be") from None
        if len(values) < count:
            raise self.error(f"a channel holds {counted(len(values), 'number')}, and its header says {count}")
        return np.array(values[:count])

    def time_ns(self, *fields: float) -> int:
        """From the year down to the second, in UTC."""
        year, month, day, hour, minute, second = fields
        try:
            minute_start = datetime(int(year), int(month), int(day), int(hour), int(minute), tzinfo=UTC)
            return from_datetime(minute_start) + to_ns(second)
        except (ValueError, OverflowError):
            raise self.error(f"{year:g}-{month:g}-{day:g} {hour:g}:{minute:g} is no time") from None

    def rate_hz(self, interval_s: float) -> float:
        if not interval_s > 0:
            raise self.error("its samples are not evenly spaced in time")
        return 1 / interval_s


def blocks(path: Path, text: str, first_line: str) -> Iterator[Block]:
    starts = [found.start() for found in re.finditer(first_line, text, re.IGNORECASE | re.MULTILINE)]
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        yield Block(path, text[start:end])


def accelerometer_code(rate_hz: float, azimuth: float | None, dip: float, number: int = 1) -> str:
    """Two horizontals at a right angle never share a code. `number` tells apart those of unknown azimuth."""
    if dip != LEVEL:
        axis = "Z"
    elif azimuth is None:
        axis = str(number)
    else:
        axis = {0.0: "N", 90.0: "E"}.get(azimuth % 360) or ("2" if 45 <= azimuth % 180 < 135 else "1")
    return f"{'H' if rate_hz >= 80 else 'B'}N{axis}"


def location_code(channel_number: int, channels_at_station: float) -> str:
    return f"{channel_number:02}" if channels_at_station > 3 else ""
