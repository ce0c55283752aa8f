"""What the commands that make a recording share."""

import math
import re
import shlex
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from eewd.recording.event_file import CatalogueEntry

_LINE_EVERY_S = 3.0


class Number(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = super().convert(value, param, ctx)
        if math.isnan(number):  # passes every range check
            self.fail("nan is not a number.", param, ctx)
        return number


class Time(click.ParamType):  # type: ignore[type-arg]  # generic only in newer releases of click
    """Nanoseconds since 1970."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        from eewd.ingest.metadata.spelling import parse_time_ns
        from eewd.ingest.refusal import EARLIEST_NS, LATEST_NS

        try:
            time_ns = parse_time_ns(value)
        except ValueError as error:
            self.fail(f"{value!r} {error}.", param, ctx)
        if not re.search(r"\d:\d\d|T\d{4}", value) or not EARLIEST_NS < time_ns < LATEST_NS:
            self.fail(f"{value!r} needs a time of day and a year from 1900, like 2024-01-31T12:00:00Z.", param, ctx)
        return time_ns


LATITUDE, LONGITUDE = Number(-90, 90), Number(-180, 180)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of the work done and the total. Without a terminal, it prints a line now and then."""
    from rich.console import Console
    from rich.progress import Progress

    console, shown_s = Console(stderr=True), time.monotonic()
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(description, total=None)

        def advance(done: int, total: int) -> None:
            nonlocal shown_s
            bar.update(task, completed=done, total=total)
            if bar.disable and time.monotonic() - shown_s >= _LINE_EVERY_S:
                shown_s = time.monotonic()
                click.echo(f"{description}: {done} of {total}", err=True)

        yield advance


def describe_event(event: "CatalogueEntry") -> str:
    from eewd.core.times import iso, to_datetime

    size = "" if event.magnitude is None else f"{event.magnitude_type or 'M'} {event.magnitude:.1f} "
    return f"Earthquake: {size}at {event.latitude:g}, {event.longitude:g}, {iso(to_datetime(event.time_ns))}."


def replay_command(folder: Path) -> str:
    config = folder / "eewd.toml"
    return shlex.join(["eewd", "replay", str(folder), *(("--config", str(config)) if config.exists() else ())])
