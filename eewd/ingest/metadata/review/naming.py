"""Doubts put into words, and the stations that they leave unable to pick."""

import logging
from collections.abc import Collection, Iterable, Sequence
from typing import TypeVar

from eewd.core.inventory import Channel, Doubt, station_of
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ
from eewd.core.times import to_datetime
from eewd.ingest.metadata.codes import is_seismic
from eewd.ingest.metadata.entry import Entry
from eewd.ingest.metadata.review.channels import is_wanted

log = logging.getLogger(__name__)

Dated = TypeVar("Dated", Entry, Channel, Doubt)

_MOST_ON_A_LINE = 30
_OPENINGS = {"left out": "left out for", "repaired": "repaired, for", "used": "used in spite of"}


def concerning(doubts: Iterable[Doubt], span_ns: tuple[int, int], stations: Collection[str] | None) -> list[Doubt]:
    return [
        doubt
        for doubt in _within(doubts, span_ns)
        if stations is None or not doubt.subject or doubt.station in stations
    ]


def unable_to_pick(
    entries: Sequence[Entry], channels: Sequence[Channel], doubts: Sequence[Doubt], span_ns: tuple[int, int]
) -> dict[str, Doubt]:
    """Each station with a seismic sensor and no usable vertical in that time, and the doubt that says why."""
    working = {station_of(channel.channel_id) for channel in _within(channels, span_ns) if channel.vertical}
    usable = {station_of(channel.channel_id) for channel in _within(channels, span_ns)}
    lost = [doubt for doubt in _within(doubts, span_ns) if doubt.outcome == "left out" and doubt.subject]
    found = {doubt.station: doubt for doubt in sorted(lost, key=lambda each: each.subject.endswith("Z"))}
    seismic: dict[str, list[Entry]] = {}
    for entry in entries:
        if is_seismic(entry.channel_id):
            seismic.setdefault(station_of(entry.channel_id), []).append(entry)
    for station, own in seismic.items():
        if station not in working and station not in found:
            found[station] = _why(station, own, station in usable, span_ns)
    return {station: doubt for station, doubt in found.items() if station not in working}


def describe(doubts: Iterable[Doubt]) -> list[str]:
    """A sentence for each fault of each file, with every channel that has it."""
    groups: dict[tuple[str, str, str, str], dict[str, None]] = {}
    lines = []
    for doubt in doubts:
        if doubt.subject:
            name = f"{doubt.subject} ({doubt.detail})" if doubt.detail else doubt.subject
            groups.setdefault((doubt.file, _OPENINGS[doubt.outcome], doubt.fault, doubt.cure), {})[name] = None
        else:
            lines.append(f"Left out: {doubt.reason}")
    for (file, opening, fault, cure), group in groups.items():
        names = list(group)
        for first in range(0, len(names), _MOST_ON_A_LINE):
            lines.append(f"{file}: {opening} {fault}: {', '.join(names[first:][:_MOST_ON_A_LINE])}. {cure}".strip())
    return lines


def log_doubts(doubts: Iterable[Doubt]) -> None:
    for line in describe(doubts):
        log.warning("%s", line)


def _within(epochs: Iterable[Dated], span_ns: tuple[int, int]) -> list[Dated]:
    return [each for each in epochs if min(each.start_ns, each.end_ns) < span_ns[1] and each.end_ns > span_ns[0]]


def _why(station: str, entries: list[Entry], has_channels: bool, span_ns: tuple[int, int]) -> Doubt:
    current, file = _within(entries, span_ns), entries[0].file
    if has_channels:
        cure = "Add its vertical, or the dips and azimuths of three components at right angles."
        return Doubt(station, "left out", "no vertical channel, so that it cannot pick", cure, file)
    if current and not any(map(is_wanted, current)):
        fault = f"no channel at {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz, so that it cannot pick"
        rates = ", ".join(sorted({f"{entry.rate_hz:g} Hz" for entry in current if entry.rate_hz}))
        return Doubt(station, "left out", fault, "Have it send such a channel too.", file, rates)
    ends_ns = [entry.end_ns for entry in entries if entry.end_ns <= span_ns[0]]
    detail = f"ended {to_datetime(max(ends_ns)):%Y-%m-%d}" if ends_ns else ""
    cure = "Get the metadata of that time, or remove the station."
    return Doubt(station, "left out", "no epoch at the time of the data, so that it cannot pick", cure, file, detail)
