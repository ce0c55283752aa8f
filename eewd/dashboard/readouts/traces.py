"""Vertical records, thinned for drawing: of an event's first stations, and of every station in a small network."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eewd.core.inventory import Channel, station_of
from eewd.core.times import SECOND_NS
from eewd.engine import Engine
from eewd.network.event import Event

TRACE_COUNT = 8
SMALL_NETWORK = 6  # stations
RUNNING_NS = 60 * SECOND_NS
_BIN_NS = SECOND_NS // 10
_BEFORE_NS, _AFTER_NS = 5 * SECOND_NS, 65 * SECOND_NS
_LEVELS = 10_000


@dataclass(frozen=True, slots=True)
class Trace:
    start_s: float
    bin_s: float
    unit: str
    zero: float  # what `extremes` count from, in that unit
    level: float  # one step of them
    extremes: list[int | None]  # each bin's least and greatest in turn; None in a gap


class Traces:
    """Of one event. Keeps what the ring buffers have since lost."""

    def __init__(self) -> None:
        self.by_station: dict[str, Trace] = {}

    def update(self, engine: Engine, event: Event, now_ns: int) -> None:
        for arrival in event.picks[:TRACE_COUNT]:
            start_ns = (event.picks[0].onset_ns - _BEFORE_NS) // _BIN_NS * _BIN_NS
            end_ns = min(now_ns, event.picks[0].onset_ns + _AFTER_NS)
            trace = _read(engine, arrival.channel, start_ns, end_ns, arrival.onset_ns)
            station = station_of(arrival.pick.channel_id)
            held = self.by_station.get(station)
            if trace and (held is None or trace.start_s <= max(held.start_s, start_ns / SECOND_NS)):
                self.by_station[station] = trace


def running_channels(engine: Engine) -> list[str]:
    """The verticals of a small network. None of a larger one."""
    stations = engine.network.stations
    if len(set(stations.row_of.values())) > SMALL_NETWORK:
        return []
    return sorted({channel.channel_id for channel in stations.inventory.channels if channel.vertical})


def running_traces(engine: Engine, channel_ids: Sequence[str], now_ns: int) -> dict[str, list[Trace]]:
    """The last minute, by channel."""
    start_ns = (now_ns - RUNNING_NS) // _BIN_NS * _BIN_NS
    return {each: [trace] for each in channel_ids if (trace := _read_channel(engine, each, start_ns, now_ns))}


class WholeTraces:
    """The running traces of a whole replay, piece by piece."""

    def __init__(self, channel_ids: Sequence[str]) -> None:
        self.by_channel: dict[str, list[Trace]] = {}
        self._read_ns = dict.fromkeys(channel_ids, 0)

    def update(self, engine: Engine, now_ns: int) -> None:
        """Call before the ring buffers have turned over."""
        for channel_id, read_ns in self._read_ns.items():
            start_ns = max(read_ns, (now_ns - 2 * RUNNING_NS) // _BIN_NS * _BIN_NS)
            if trace := _read_channel(engine, channel_id, start_ns, now_ns):
                self.by_channel.setdefault(channel_id, []).append(trace)
                bins = round(trace.start_s / trace.bin_s) + len(trace.extremes) // 2
                self._read_ns[channel_id] = bins * _BIN_NS


def _read_channel(engine: Engine, channel_id: str, start_ns: int, end_ns: int) -> Trace | None:
    channel = engine.network.stations.inventory.at(channel_id, end_ns)
    return _read(engine, channel, start_ns, end_ns, end_ns) if channel else None


def _read(engine: Engine, channel: Channel, start_ns: int, end_ns: int, quiet_until_ns: int) -> Trace | None:
    packets = engine.station.read(start_ns, end_ns, [channel.channel_id])
    if not packets:
        return None
    offsets_ns = np.concatenate(
        [each.start_ns - start_ns + np.arange(len(each.counts)) * (SECOND_NS / each.rate_hz) for each in packets]
    )
    motion = np.concatenate([each.counts for each in packets], dtype=np.float64) * 100 / channel.counts_per_si
    quiet = motion[offsets_ns < quiet_until_ns - start_ns]
    motion -= (zero := float((quiet if len(quiet) else motion).mean()))
    level = float(np.abs(motion).max()) / _LEVELS or 1.0
    edges = offsets_ns.searchsorted(np.arange(0, offsets_ns[-1] + _BIN_NS + 1, _BIN_NS))
    filled = np.flatnonzero(np.diff(edges) > 0)
    if not len(filled):
        return None
    first = int(filled[0])
    bounds = np.column_stack([bound.reduceat(motion, edges[filled]) for bound in (np.minimum, np.maximum)])
    extremes = np.full((filled[-1] - first + 1, 2), None)
    extremes[filled - first] = np.rint(bounds / level).astype(np.int64)
    unit, start_s = "cm/s²" if channel.motion == "acceleration" else "cm/s", (start_ns + first * _BIN_NS) / SECOND_NS
    return Trace(start_s, _BIN_NS / SECOND_NS, unit, zero, level, extremes.ravel().tolist())
