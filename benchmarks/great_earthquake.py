"""The network stage in a simulated M7.5 that triggers 1,000 stations and warns 1,000 sites."""

import gc
import time
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

import numpy as np

from benchmarks.rig.figures import Figure, show
from eewd.core.arrays import Floats
from eewd.core.geo import unproject
from eewd.core.inventory import Channel, Inventory
from eewd.core.messages import EventMessage
from eewd.core.observations import ChannelStatus, Observation, Pick
from eewd.core.packet import Packet
from eewd.core.settings import EngineSettings, Site
from eewd.core.times import SECOND_NS, to_ns
from eewd.engine import Engine
from eewd.offline.simulate.scenarios import made_up_network
from eewd.offline.simulate.simulation import simulate
from eewd.offline.simulate.source import Earthquake
from eewd.profiles.load import load_profile
from eewd.station.stage import StationStage

EARTHQUAKE = Earthquake(7.5, 31.0, 103.4, depth_km=12)
STATION_COUNT, SITE_COUNT, RADIUS_KM = 1000, 1000, 250.0
WIDER_COUNTS = (15_000, 100_000)
DURATION_S = 150.0
TICK_SAMPLES = 2  # each station's 1 s packets end on one of 50 ticks a second, and every tick gets an update
TICK_S = TICK_SAMPLES / 100

Tick = tuple[int, list[list[Observation]]]  # its time, and what each of its packets gave


def network() -> Inventory:
    return made_up_network(EARTHQUAKE.latitude, EARTHQUAKE.longitude, STATION_COUNT, RADIUS_KM)


def observe(inventory: Inventory) -> list[Tick]:
    """What the station stage makes of the earthquake."""
    stage, traces = StationStage(inventory), simulate(inventory, EARTHQUAKE, duration_s=DURATION_S)
    ticks_a_second = 100 // TICK_SAMPLES
    phases = np.random.default_rng(0).integers(ticks_a_second, size=STATION_COUNT).repeat(3)
    due = [[traces[number] for number in np.flatnonzero(phases == phase)] for phase in range(ticks_a_second)]
    ticks = []
    for stop in range(100, len(traces[0].counts) + 1, TICK_SAMPLES):
        now_ns = traces[0].start_ns + to_ns(stop / 100)
        packets = [
            Packet(trace.channel_id, now_ns - SECOND_NS, trace.rate_hz, trace.counts[stop - 100 : stop])
            for trace in due[stop // TICK_SAMPLES % ticks_a_second]
        ]
        ticks.append((now_ns, [found for packet in packets if (found := stage.feed(packet, now_ns))]))
    return ticks


def time_updates(inventory: Inventory, ticks: list[Tick], far_count: int) -> tuple[Floats, list[EventMessage]]:
    """An update is everything after the station stage: taking in a tick's observations, and composing its messages."""
    settings, far = EngineSettings(sites=_sites()), _far_stations(far_count)
    engine = Engine(Inventory([*inventory.channels, *far]), settings, load_profile("global", Path()), "replay")
    engine.warm_up()
    engine.receive([ChannelStatus(each.channel_id, ticks[0][0], ticks[-1][0], 0.003) for each in far], ticks[0][0])
    gc.set_threshold(10_000)  # as `eewd run` does
    gc.freeze()  # the observations that wait here are not the network stage's to collect
    costs_s, messages = [], []
    for now_ns, batches in ticks:
        began_s = time.thread_time()
        for observations in batches:
            engine.receive(observations, now_ns)
        told = engine.advance(now_ns)
        engine.take_sites()
        costs_s.append(time.thread_time() - began_s)
        messages += [message.model_copy(update={"shaking": None}) for message in told]  # a daemon keeps none either
    return np.array(costs_s), messages


def _sites() -> tuple[Site, ...]:
    offsets_km = np.random.default_rng(0).uniform(-0.8 * RADIUS_KM, 0.8 * RADIUS_KM, (SITE_COUNT, 2)).tolist()
    places = (unproject(EARTHQUAKE.latitude, EARTHQUAKE.longitude, *each) for each in offsets_km)
    return tuple(Site(name=f"site {n}", latitude=north, longitude=east) for n, (north, east) in enumerate(places))


def _far_stations(count: int) -> list[Channel]:
    """They watch all along, where no wave comes before the end."""
    places = np.random.default_rng(0).uniform((20, 120), (50, 150), (count, 2)).tolist()
    return [Channel(f"YY.{n}..HNZ", *place, 0.0, "acceleration", 1e5, True) for n, place in enumerate(places)]


def measure() -> Iterator[Figure]:
    inventory = network()
    ticks = observe(inventory)
    picked = {each.channel_id for _, batches in ticks for batch in batches for each in batch if isinstance(each, Pick)}
    costs_s, messages = time_updates(inventory, ticks, 0)
    behind_s = max(accumulate(costs_s.tolist(), lambda late_s, cost_s: max(0.0, late_s - TICK_S) + cost_s))
    yield Figure("stations that triggered", len(picked), "", at_least=STATION_COUNT)
    yield Figure("events that alerted", len({message.event_id for message in messages if message.alert}), "")
    yield Figure("last magnitude", max(messages, key=lambda message: message.sequence).magnitude.value, "")
    yield Figure("update, mean", 1e3 * costs_s.mean(), "ms")
    yield Figure("update, 99th percentile", 1e3 * float(np.percentile(costs_s, 99)), "ms")
    yield Figure("update, slowest", 1e3 * costs_s.max(), "ms", at_most=50)
    busiest_s = np.convolve(costs_s, np.ones(round(1 / TICK_S))).max()
    yield Figure("share of a core in the busiest second", 100 * busiest_s, "%", at_most=100)
    yield Figure("longest from a tick to the end of its update", 1e3 * behind_s, "ms")
    for count in WIDER_COUNTS:
        wider_s, _ = time_updates(inventory, ticks, count - STATION_COUNT)
        yield Figure(
            f"among {count:,} stations: all updates, against the above", wider_s.sum() / costs_s.sum(), "times"
        )
        yield Figure(f"among {count:,} stations: update, slowest", 1e3 * wider_s.max(), "ms")


if __name__ == "__main__":
    show(measure())
