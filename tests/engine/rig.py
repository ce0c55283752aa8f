"""Recordings in memory, to be damaged and put through the engine."""

import json
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from pathlib import Path

import numpy as np

from eewd.core.geo import distance_km, unproject
from eewd.core.inventory import Channel, Inventory, station_of
from eewd.core.packet import Packet
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS, from_datetime, to_ns
from eewd.engine import Engine
from eewd.offline.replay import open_recording
from eewd.offline.simulate.simulation import NOISE_GAL, simulate
from eewd.offline.simulate.source import Earthquake
from eewd.profiles.load import load_profile

START_NS = Earthquake(0, 0, 0).time_ns


@dataclass(frozen=True)
class Case:
    inventory: Inventory
    traces: list  # whole runs of samples
    origin_ns: int
    latitude: float
    longitude: float
    magnitude: float

    def nearest(self):
        """Station names, by distance."""
        apart = {station_of(c.channel_id): self.distance_km(c) for c in self.inventory.channels}
        return sorted(apart, key=apart.get)

    def distance_km(self, place):
        return distance_km(self.latitude, self.longitude, place.latitude, place.longitude)

    def seconds(self, trace):
        """Each sample's time after the origin."""
        return (trace.start_ns - self.origin_ns) / SECOND_NS + np.arange(len(trace.counts)) / trace.rate_hz

    def after_s(self, message):
        return (from_datetime(message.data_time) - self.origin_ns) / SECOND_NS

    def gain(self, trace):
        return self.inventory.at(trace.channel_id, trace.start_ns).counts_per_si

    def changed(self, change, stations=None):
        """`change` takes a trace and returns new counts, or a list of traces."""
        traces = []
        for trace in self.traces:
            new = change(trace) if stations is None or station_of(trace.channel_id) in stations else [trace]
            traces += new if isinstance(new, list) else [replace(trace, counts=new.astype(np.float32))]
        return replace(self, traces=[trace for trace in traces if len(trace.counts)])

    def part(self, trace, start_s, end_s):
        first, stop = np.searchsorted(self.seconds(trace), [start_s, end_s])
        return piece(trace, first, stop)

    def between(self, start_s, end_s):
        return self.changed(lambda trace: [self.part(trace, start_s, end_s)])

    def plus(self, other):
        """The sum of two simulations on one network, from when both have begun."""
        return self.followed_by(other).between((other.traces[0].start_ns - self.origin_ns) / SECOND_NS, 999)

    def followed_by(self, other):
        added = {trace.channel_id: trace for trace in other.traces}

        def add(trace):
            extra = added[trace.channel_id]
            return trace.counts + np.interp(self.seconds(trace), self.seconds(extra), extra.counts)

        return self.changed(add)


def piece(trace, first, stop):
    start_ns = trace.start_ns + round(int(first) * SECOND_NS / trace.rate_hz)
    return Packet(trace.channel_id, start_ns, trace.rate_hz, trace.counts[first:stop].copy())


@cache
def recorded(folder: Path):
    recording, info = open_recording(folder), json.loads((folder / "event.json").read_text())
    runs = defaultdict(list)
    for _, packets in recording.waveforms.batches(10):
        for packet in packets:
            held = runs[packet.channel_id]
            if held and abs(held[-1].end_ns - packet.start_ns) < 1000:
                held[-1].counts = np.append(held[-1].counts, packet.counts)
            else:
                held.append(packet)
    traces = [trace for held in runs.values() for trace in held if trace.channel_id in recording.inventory]
    origin_ns = from_datetime(datetime.fromisoformat(info["time"]))
    return Case(recording.inventory, traces, origin_ns, info["latitude"], info["longitude"], info["magnitude"])


def grid(columns, rows, spacing_km, latitude=35.0, longitude=100.0):
    """Accelerometers on a shaken grid."""
    random, channels = np.random.default_rng(1), []
    for number in range(columns * rows):
        cell = np.array([number % columns - (columns - 1) / 2, number // columns - (rows - 1) / 2])
        place = unproject(latitude, longitude, *(spacing_km * (cell + random.uniform(-0.3, 0.3, 2))))
        channels += [
            Channel(f"XX.S{number:03}..HN{axis}", *place, 0.0, "acceleration", 4e5, axis == "Z") for axis in "ZNE"
        ]
    return Inventory(channels)


def simulated(
    inventory,
    magnitude,
    east_km=0.0,
    north_km=0.0,
    after_s=0.0,
    duration_s=45,
    seed=0,
    centre=(35.0, 100.0),
    noise_gal=NOISE_GAL,
    **source,
):
    quake = Earthquake(magnitude, *unproject(*centre, east_km, north_km), time_ns=START_NS + to_ns(after_s), **source)
    traces = simulate(inventory, quake, seed=seed, noise_gal=noise_gal, duration_s=duration_s)
    return Case(inventory, traces, quake.time_ns, quake.latitude, quake.longitude, magnitude)


def cut(traces, packet_s):
    """Packets by the time at which they are complete."""
    step_ns, batches = to_ns(packet_s), defaultdict(list)
    for trace in traces:
        ends_ns = range((trace.start_ns // step_ns + 1) * step_ns, trace.end_ns + step_ns, step_ns)
        first = 0
        for end_ns in ends_ns:
            stop = min(int(np.ceil((end_ns - trace.start_ns) * trace.rate_hz / SECOND_NS - 1e-6)), len(trace.counts))
            if stop > first:
                batches[end_ns].append(piece(trace, first, stop))
            first = stop
    return batches


@dataclass
class Run:
    engine: Engine
    messages: list

    @property
    def events(self):
        events = defaultdict(list)
        for message in self.messages:
            events[message.event_id].append(message)
        return list(events.values())

    @property
    def alerts(self):
        """For each event that alerted, its alerting messages."""
        return [[message for message in event if message.alert] for event in self.events if event[-1].alert]

    @property
    def alert(self):
        assert len(self.alerts) == 1
        return self.alerts[0]


def new_engine(inventory, profile="global", **settings):
    return Engine(inventory, EngineSettings(**settings), load_profile(profile, Path()), "replay")


def play(engine, batches):
    messages = []
    for now_ns in sorted(batches):
        for packet in batches[now_ns]:
            engine.feed(packet, now_ns)
        messages += engine.advance(now_ns)
    return Run(engine, messages + engine.finish(max(batches)))


def run(case, packet_s=1.0, **settings):
    return play(new_engine(case.inventory, **settings), cut(case.traces, packet_s))
