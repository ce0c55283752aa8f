"""The vertical records of an event's first stations, thinned for drawing."""

from dataclasses import dataclass

import numpy as np

from eewd.core.inventory import station_of
from eewd.core.times import SECOND_NS
from eewd.engine import Engine
from eewd.network.event import Event
from eewd.network.picks.arrivals import Arrival

TRACE_COUNT = 8
_BIN_NS = SECOND_NS // 10
_BEFORE_NS, _AFTER_NS = 5 * SECOND_NS, 65 * SECOND_NS
_LEVELS = 10_000


@dataclass(frozen=True, slots=True)
class Trace:
    start_s: float
    bin_s: float
    unit: str
    level: float  # one step of `extremes`, in that unit
    extremes: list[int | None]  # each bin's least and greatest in turn; None in a gap


class Traces:
    """Keeps what the ring buffers have since lost."""

    def __init__(self) -> None:
        self.by_station: dict[str, Trace] = {}

    def update(self, engine: Engine, event: Event, now_ns: int) -> None:
        for arrival in event.picks[:TRACE_COUNT]:
            start_ns = (event.picks[0].onset_ns - _BEFORE_NS) // _BIN_NS * _BIN_NS
            trace = _read(engine, arrival, start_ns, min(now_ns, event.picks[0].onset_ns + _AFTER_NS))
            station = station_of(arrival.pick.channel_id)
            held = self.by_station.get(station)
            if trace and (held is None or trace.start_s <= max(held.start_s, start_ns / SECOND_NS)):
                self.by_station[station] = trace


def _read(engine: Engine, arrival: Arrival, start_ns: int, end_ns: int) -> Trace | None:
    packets = engine.station.read(start_ns, end_ns, [arrival.pick.channel_id])
    if not packets:
        return None
    offsets_ns = np.concatenate(
        [each.start_ns - start_ns + np.arange(len(each.counts)) * (SECOND_NS / each.rate_hz) for each in packets]
    )
    counts = np.concatenate([each.counts for each in packets], dtype=np.float64)
    before = counts[offsets_ns < arrival.onset_ns - start_ns]
    motion = (counts - (before if len(before) else counts).mean()) * 100 / arrival.channel.counts_per_si
    level = float(np.abs(motion).max()) / _LEVELS or 1.0
    edges = offsets_ns.searchsorted(np.arange(0, offsets_ns[-1] + _BIN_NS + 1, _BIN_NS))
    filled = np.flatnonzero(np.diff(edges) > 0)
    if not len(filled):
        return None
    first = int(filled[0])
    bounds = np.column_stack([bound.reduceat(motion, edges[filled]) for bound in (np.minimum, np.maximum)])
    extremes = np.full((filled[-1] - first + 1, 2), None)
    extremes[filled - first] = np.rint(bounds / level).astype(np.int64)
    unit = "cm/s²" if arrival.channel.motion == "acceleration" else "cm/s"
    return Trace((start_ns + first * _BIN_NS) / SECOND_NS, _BIN_NS / SECOND_NS, unit, level, extremes.ravel().tolist())
