"""Epochs of one channel that claim the same time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from eewd.core.inventory import Doubt
from eewd.ingest.metadata.entry import Entry
from eewd.ingest.metadata.response import LEVEL_TOLERANCE
from eewd.ingest.metadata.review.orientation import Described

_SAME_PLACE_DEGREES = 0.01


def settle(described: Sequence[Described], doubts: list[Doubt]) -> list[Described]:
    """Adds to `doubts`, and takes from them what one file lacks and another supplies."""
    by_id: dict[str, list[Described]] = {}
    for each in described:
        by_id.setdefault(each.channel.channel_id, []).append(each)
    doubts[:] = [doubt for doubt in doubts if not _is_made_good(doubt, by_id.get(doubt.subject, ()))]
    settled = [each for epochs in by_id.values() for each in _one_at_a_time(epochs, doubts)]
    lost: dict[tuple[str, str], list[Doubt]] = {}
    for doubt in doubts:
        if doubt.outcome == "left out":
            lost.setdefault((doubt.subject, doubt.file), []).append(doubt)
    return [_ended_by(each, lost.get((each.channel.channel_id, each.entry.file), ())) for each in settled]


def _is_made_good(doubt: Doubt, epochs: Sequence[Described]) -> bool:
    return doubt.outcome == "left out" and any(
        entry.file != doubt.file and entry.start_ns < doubt.end_ns <= entry.end_ns for entry, _, _ in epochs
    )


def _one_at_a_time(epochs: list[Described], doubts: list[Doubt]) -> Iterator[Described]:
    earlier = None
    epochs.sort(key=lambda each: each.channel.start_ns)
    for _, group in groupby(epochs, lambda each: each.channel.start_ns):
        twins = list(group)
        fullest = max(twins, key=lambda each: (len(each.channel.poles_rad_s), each.channel.end_ns))
        if other := next((each for each in twins if not _agree(each, fullest)), None):
            first, second = sorted((fullest.entry, other.entry), key=lambda entry: (entry.file, entry.line or 0))
            cure = "Remove one, or give each its start and end."
            doubt = first.doubt("left out", "two entries for the same time", cure)
            doubts.append(replace(doubt, detail=f"{_both(first, second)} disagree"))
            continue
        later = fullest.channel
        if earlier and earlier.channel.end_ns > later.start_ns and not _agree(earlier, fullest):
            fault, cure = "epochs that overlap; the one that began last is used", "End the earlier one."
            doubt, end_ns = fullest.entry.doubt("repaired", fault, cure), min(later.end_ns, earlier.channel.end_ns)
            doubts.append(replace(doubt, detail=_both(earlier.entry, fullest.entry), end_ns=end_ns))
        earlier = fullest
        yield fullest


def _agree(first: Described, second: Described) -> bool:
    one, other = first.channel, second.channel
    return (
        (one.motion, one.vertical, first.entry.device) == (other.motion, other.vertical, second.entry.device)
        and math.isclose(one.counts_per_si, other.counts_per_si, rel_tol=LEVEL_TOLERANCE)
        and math.dist((one.latitude, one.longitude), (other.latitude, other.longitude)) < _SAME_PLACE_DEGREES
        and (not one.low_corner_hz * other.low_corner_hz or 0.5 < one.low_corner_hz / other.low_corner_hz < 2)
    )


def _both(first: Entry, second: Entry) -> str:
    if first.file == second.file:
        return f"lines {first.line} and {second.line}" if first.line else "two epochs"
    return " and ".join(f"{entry.file}{f' line {entry.line}' if entry.line else ''}" for entry in (first, second))


def _ended_by(each: Described, lost: Sequence[Doubt]) -> Described:
    """An epoch that nobody closed must not stand in for a later one that is left out."""
    channel = each.channel
    end_ns = min((doubt.start_ns for doubt in lost if doubt.start_ns > channel.start_ns), default=channel.end_ns)
    return each._replace(channel=replace(channel, end_ns=end_ns)) if end_ns < channel.end_ns else each
