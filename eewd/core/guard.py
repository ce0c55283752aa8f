"""Keeps an exception in one piece of work from costing the others."""

from collections.abc import Callable
from types import TracebackType
from typing import Self


class Guard:
    """`report` is given the `place` while the exception is being handled. Without it, the exception is raised."""

    __slots__ = ("_place", "_report", "failed")

    def __init__(self, report: Callable[[str], None] | None, place: str) -> None:
        self._report, self._place, self.failed = report, place, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> bool:
        if self._report and isinstance(error, Exception):
            self.failed = True
            self._report(self._place)
        return self.failed
