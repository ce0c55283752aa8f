"""A text header above columns of samples."""

import re
from pathlib import Path

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.errors import InputError
from eewd.ingest.metadata.spelling import parse_number, parse_time_ns
from eewd.ingest.metadata.units import parse_units
from eewd.offline.importing.record import NotGroundMotion, Units

NUMBER = r"([-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
COORDINATES = rf"{NUMBER} *([NS])[-, ]*{NUMBER} *([EW])"
_FIRST_SAMPLES = re.compile(r"^[ \t]*[-+]?[\d.,]*\d[-+\d.,eE \t]*$", re.MULTILINE)
_SHORT_CLOCK_FIELD = re.compile(r"(?<=:)(\d)(?!\d)")


class TextFile:
    """Patterns ignore letter case and match within a line. A space in one stands for any blanks, or none."""

    def __init__(self, path: Path, text: str, last_header_line: str) -> None:
        self.path, self._header = path, text
        end = self.search(last_header_line)
        body = _FIRST_SAMPLES.search(text, end.end()) if end else None
        if body is None:
            raise self.error("its header is incomplete, or no samples follow it")
        self._header, self._body = text[: body.start()], text[body.start() :]

    def error(self, complaint: str) -> InputError:
        return InputError(f"{self.path}: {complaint}. Mend the file or download it again.")

    def search(self, pattern: str) -> re.Match[str] | None:
        return search(pattern, self._header)

    def text(self, what: str, pattern: str) -> str:
        if found := self.search(pattern):
            return found[1].strip()
        raise self.error(f"its header gives no {what}")

    def number(self, what: str, label: str) -> float:
        return self._parsed(what, self.text(what, label + NUMBER))

    def optional_number(self, what: str, label: str) -> float | None:
        return self.number(what, label) if self.search(label + NUMBER) else None

    def rate_hz(self, interval_label: str) -> float:
        interval_s = self.number("sampling interval", interval_label)
        if interval_s <= 0:
            raise self.error(f"its sampling interval is {interval_s:g} s")
        return 1 / interval_s

    def coordinates(self, label: str) -> tuple[float, float] | None:
        """Those written like 39.7N 77.3E."""
        if not (found := self.search(label + COORDINATES)):
            return None
        latitude, longitude = self._parsed("latitude", found[1]), self._parsed("longitude", found[3])
        return -latitude if found[2] in "Ss" else latitude, -longitude if found[4] in "Ww" else longitude

    def units(self, pattern: str) -> Units:
        name = self.text("units", pattern)
        if units := parse_units(name):
            return units
        raise NotGroundMotion(self.path, f"is in {name!r}, neither velocity nor acceleration")

    def time_ns(self, text: str, day_first: bool | None = None) -> int:
        try:
            return parse_time_ns(_SHORT_CLOCK_FIELD.sub(r"0\1", text), day_first)
        except ValueError as error:
            raise self.error(f"{text!r} {error}") from None

    def samples(self, row_count: float, column_count: int = 1) -> Floats:
        """An array for each column."""
        body = self._body if "." in self._body else self._body.replace(",", ".")
        try:
            values = np.array(body.split(), np.float64)
        except ValueError:
            raise self.error(self._first_bad_sample(body)) from None
        if len(values) != row_count * column_count:
            rows = len(values) / column_count
            held = f"{rows:g} sample{'s' * (rows != 1)}"
            raise self.error(f"it holds {held}, and its header says {row_count:g}")
        return values.reshape(-1, column_count).T

    def _first_bad_sample(self, body: str) -> str:
        for line, content in enumerate(body.split("\n"), self._header.count("\n") + 1):
            for word in content.split():
                try:
                    float(word)
                except ValueError:
                    return f"line {line} has {word[:30]!r} among the samples"
        return "its samples are not numbers"

    def _parsed(self, what: str, text: str) -> float:
        try:
            return parse_number(text.replace(",", "."))  # no header of these formats groups thousands
        except ValueError as error:
            raise self.error(f"its {what}, {text!r}, {error}") from None


def search(pattern: str, text: str) -> re.Match[str] | None:
    blanks_widened = re.sub(r"(\[[^]]*\])| \*?", lambda part: part[1] or r"[^\S\n]*", pattern)
    return re.search(blanks_widened, text, re.IGNORECASE | re.MULTILINE)
