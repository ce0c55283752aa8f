"""What a benchmark reports."""

import sys
from collections.abc import Iterable
from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    def verdict(self) -> str:
        if self.at_most is not None:
            return f"at most {self.at_most:g}: {'met' if self.value <= self.at_most else 'MISSED'}"
        if self.at_least is not None:
            return f"at least {self.at_least:g}: {'met' if self.value >= self.at_least else 'MISSED'}"
        return ""


def show(figures: Iterable[Figure]) -> None:
    for figure in figures:
        decimals = 0 if abs(figure.value) >= 100 or isinstance(figure.value, int) else 1 if figure.value >= 10 else 2
        line = f"  {figure.name:64}{figure.value:10,.{decimals}f} {figure.unit:6}{figure.verdict()}"
        sys.stdout.write(line.rstrip() + "\n")
        sys.stdout.flush()
