"""Station metadata from whatever files users have."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from eewd.core.errors import InputError
from eewd.core.inventory import FOREVER_NS, Doubt, Inventory
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ
from eewd.ingest.metadata.conversion import convert
from eewd.ingest.metadata.entry import Entry
from eewd.ingest.metadata.review.channels import review
from eewd.ingest.metadata.review.naming import concerning, describe, log_doubts, unable_to_pick
from eewd.ingest.metadata.sources import Format, Source, read_sources
from eewd.ingest.metadata.station_csv import read_station_csv
from eewd.ingest.metadata.stationxml import read_stationxml
from eewd.ingest.refusal import MAX_CHANNELS

ALWAYS = (-FOREVER_NS, FOREVER_NS)
_MOST_CAUSES = 4


class Metadata(NamedTuple):
    inventory: Inventory
    only_source: Source | None  # as StationXML or a table, if there was just one


def load_inventory(path: Path, span_ns: tuple[int, int] = ALWAYS, stations: Collection[str] | None = None) -> Inventory:
    return load_metadata([path], span_ns, stations).inventory


def load_metadata(
    paths: Sequence[Path],
    span_ns: tuple[int, int] = ALWAYS,
    stations: Collection[str] | None = None,
    cache: Path | None = None,
) -> Metadata:
    """Logs the doubts that concern that time and those stations. Raises InputError unless a vertical is usable."""
    sources, failures = read_sources(paths)
    found, read = _read(sources, failures, cache)
    name = ", ".join(map(str, paths))
    if not read:
        raise InputError(" ".join([f"{name} holds no station metadata.", *map(str, failures[:_MOST_CAUSES])]))
    entries = [each for each in found if isinstance(each, Entry)]
    channels, doubts = review(entries, [each for each in found if isinstance(each, Doubt)])
    if not any(channel.vertical for channel in channels):
        causes = describe([doubt for doubt in doubts if doubt.outcome == "left out"])[:_MOST_CAUSES]
        raise InputError(" ".join([_shortfall(name, bool(channels), bool(causes)), *causes]))
    if (count := len({channel.channel_id for channel in channels})) > MAX_CHANNELS:
        raise InputError(f"{name} has {count} channels and the limit is {MAX_CHANNELS}: keep those of your region.")
    idle = unable_to_pick(entries, channels, doubts, span_ns)
    idle = {station: doubt for station, doubt in idle.items() if stations is None or station in stations}
    doubts = concerning(doubts, span_ns, stations) + [doubt for doubt in idle.values() if doubt.subject in idle]
    doubts += [Doubt("", "left out", str(failure), "") for failure in failures]
    log_doubts(doubts)
    unable = {station: f"metadata: {doubt.reason}" for station, doubt in idle.items()}
    return Metadata(Inventory(channels, doubts, unable), read[0] if len(read) == 1 else None)


def _read(
    sources: list[Source], failures: list[InputError], cache: Path | None
) -> tuple[list[Entry | Doubt], list[Source]]:
    """What the files say, and the files that could be read. Adds to `failures`, or raises that of a named file."""
    found: list[Entry | Doubt] = []
    read: list[Source] = []
    foreign: list[tuple[Source, Format]] = []

    def take(source: Source, converted: Source | InputError | None = None) -> None:
        try:
            if isinstance(converted, InputError):
                raise converted
            if converted:
                found.extend(list(read_stationxml(converted, numbered=False)))
            elif (kind := source.format()) in ("STATIONXML", "TABLE"):
                found.extend(list(read_station_csv(source) if kind == "TABLE" else read_stationxml(source)))
            else:
                foreign.append((source, kind))
                return
            read.append(converted or source)
        except InputError as error:
            if source.named:
                raise
            failures.append(error)

    for source in sources:
        take(source)
    for (source, _), converted in zip(foreign, convert(foreign, cache), strict=True):
        take(source, converted)
    return found, read


def _shortfall(name: str, has_channels: bool, has_causes: bool) -> str:
    if has_channels:
        return f"{name} has no vertical channel, and P waves are picked on those: add them, or their dip."
    if has_causes:
        return f"{name} has no usable channel."
    return (
        f"{name} has no usable channel. eewd needs velocity sensors or accelerometers at {MIN_RATE_HZ:g} to"
        f" {MAX_RATE_HZ:g} Hz with their sensitivity: ask the data centre for level=channel or level=response,"
        " or in a table add a row for each."
    )
