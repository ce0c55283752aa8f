"""What a station costs between the stages, each second."""

import random
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from statistics import median

from benchmarks.rig.figures import Figure, show
from eewd.cluster import wire
from eewd.core.inventory import Channel, Inventory
from eewd.core.observations import ChannelStatus, Observation
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS, from_datetime
from eewd.engine import Engine
from eewd.ingest.metadata.load import load_inventory
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.offline.shipped import replay_data
from eewd.profiles.load import load_profile

STATIONS, BATCH_STATIONS = 15_000, 200  # a stage of 2,000 stations sends ten batches a second
MQTT_BYTES = 45
RUNS = 30
ORIGIN_NS = from_datetime(datetime.fromisoformat("2019-07-06T03:19:53Z"))  # of the demo's earthquake
SHAKEN_S = range(6, 16)

Case = tuple[Engine, list[list[Observation]], int]  # the batches, and how many station-seconds they hold


def _engine(inventory: Inventory) -> Engine:
    return Engine(inventory, EngineSettings(), load_profile("global", Path()), "replay")


def _quiet() -> Case:
    chance = random.Random(0)
    names = [f"{chance.choice(['SC', 'YN', 'GS'])}.{number:05}.00.HNZ" for number in range(STATIONS)]
    chance.shuffle(names)
    since_ns = {name: ORIGIN_NS - chance.randrange(10**15) for name in names}
    health: list[Observation] = [
        ChannelStatus(name, since_ns[name], ORIGIN_NS + chance.randrange(SECOND_NS // 10), 10 ** chance.uniform(-3, -1))
        for name in names
    ]
    engine = _engine(Inventory(Channel(name, 30, 100, 0, "acceleration", 1e5, True) for name in names))
    return engine, [health[first : first + BATCH_STATIONS] for first in range(0, STATIONS, BATCH_STATIONS)], STATIONS


def _shaken() -> Case:
    """Each batch is one second of the three stations, which is the least that a batch can share its cost among."""
    demo = replay_data() / "ridgecrest"
    engine, batches = _engine(load_inventory(demo / "stations.xml")), []
    for end_ns, packets in WaveformFolder(demo / "waveforms").batches(1.0):
        found = [each for packet in packets for each in engine.station.feed(packet, end_ns)]
        if (end_ns - ORIGIN_NS) // SECOND_NS in SHAKEN_S:
            batches.append(found)
    return engine, batches, 3 * len(batches)


def measure() -> Iterator[Figure]:
    for name, (engine, batches, station_seconds) in (("quiet", _quiet()), ("shaken", _shaken())):
        sending_s, taking_s = [], []
        for _ in range(RUNS):
            began_s = time.process_time()
            sent = [batch for observations in batches for batch in wire.encode(observations, wire.Label(1, 1))]
            middle_s = time.process_time()
            for batch in sent:
                engine.receive(wire.decode(batch), ORIGIN_NS)
            sending_s.append(middle_s - began_s)
            taking_s.append(time.process_time() - middle_s)
        yield Figure(f"{name}: size", sum(len(batch) + MQTT_BYTES for batch in sent) / station_seconds, "bytes")
        yield Figure(f"{name}: to encode", 1e6 * median(sending_s) / station_seconds, "µs")
        yield Figure(f"{name}: to decode and take in", 1e6 * median(taking_s) / station_seconds, "µs")


if __name__ == "__main__":
    show(measure())
