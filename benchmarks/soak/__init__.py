"""Noise with glitches, gaps, clock faults, knocks and small earthquakes, in data time: no alert, and flat memory.

python -m benchmarks.soak [STATION_DAYS]

Samples go through the engine from half a minute before each fault until half a minute after, and for a quarter of an
hour each day. In between a station sleeps: the network stage gets only the status that its noise would give.
"""

import gc
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.rig.figures import Figure
from benchmarks.soak.sensor import DAY_STEPS, FAULTS, PACKET_S, RATE_HZ, SAMPLES, START_NS, STEP_NS, Sensor
from benchmarks.soak.surroundings import CENTRE, Surroundings
from eewd.core.inventory import Inventory, station_of
from eewd.core.observations import ChannelStatus
from eewd.core.packet import Packet
from eewd.core.settings import EngineSettings, Site
from eewd.core.times import SECOND_NS
from eewd.engine import Engine
from eewd.offline.simulate.scenarios import made_up_network
from eewd.profiles.load import load_profile
from eewd.station.stage import StationStage

STATION_COUNT = 25
# Radius in km, noise in gal and share of the days. A region has the cheapest sensors, whose noise reads as the largest
# magnitude. A town has close, quiet ones, which see small earthquakes best.
NETWORKS = ((60.0, 0.04, 0.75), (6.0, 0.004, 0.25))
AWAKE_STEPS, WHOLE_STEPS = 2, 56  # packets before and after each fault; and of every station, at the start of each day
FAULTS_A_STATION_DAY = 24
COMMON_FAULTS_A_DAY = 4  # a telemetry or power fault that hits every station in the same instant


def resident_mb() -> float:
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def in_seconds(packets: list[Packet], start_ns: int) -> Iterator[tuple[int, list[Packet]]]:
    """An alert in the first second of an earthquake would not show in long packets."""
    for second in range(PACKET_S):
        first, stop = round(second * RATE_HZ), round((second + 1) * RATE_HZ)
        later_ns = round(first / RATE_HZ * SECOND_NS)
        parts = [
            Packet(each.channel_id, each.start_ns + later_ns, RATE_HZ, each.counts[first:stop]) for each in packets
        ]
        yield start_ns + round(stop / RATE_HZ * SECOND_NS), parts


class Schedule:
    """Each step's faults, and the stations that are awake around them. It is drawn a day ahead."""

    def __init__(self, surroundings: Surroundings, random: np.random.Generator) -> None:
        self.awake: dict[int, set[int]] = defaultdict(set)
        self.faults: dict[int, dict[int, tuple[str, float]]] = defaultdict(dict)
        self._surroundings, self._random = surroundings, random

    def wake(self, step: int, rows: Iterable[int]) -> None:
        for near in range(step - AWAKE_STEPS, step + AWAKE_STEPS + 1):
            self.awake[near].update(rows)

    def draw_day(self, first: int) -> None:
        random, everyone = self._random, range(STATION_COUNT)
        for step in range(first, first + WHOLE_STEPS):
            self.wake(step, everyone)
        for step in (first + random.integers(DAY_STEPS, size=random.poisson(COMMON_FAULTS_A_DAY))).tolist():
            self.faults[step] = dict.fromkeys(everyone, (str(random.choice(FAULTS)), random.uniform(0, 10)))
            self.wake(step, everyone)
        for later, row in np.argwhere(
            random.random((DAY_STEPS, STATION_COUNT)) < FAULTS_A_STATION_DAY / DAY_STEPS
        ).tolist():
            self.faults[first + later][row] = FAULTS[random.integers(len(FAULTS))], random.uniform(0, 10)
            self.wake(first + later, (row,))
        self._surroundings.draw_day(first)
        for step in self._surroundings.motions_gal:
            self.wake(step, everyone)


def soak(radius_km: float, noise_gal: float, station_days: float) -> Iterator[Figure]:
    random = np.random.default_rng(round(radius_km))
    channels = [each for each in made_up_network(*CENTRE, STATION_COUNT, radius_km).channels if each.vertical]
    sensors = [Sensor(each.channel_id, each.counts_per_si / 100, random) for each in channels]
    by_station = {station_of(each.channel_id): sensor for each, sensor in zip(channels, sensors, strict=True)}
    surroundings = Surroundings(channels, radius_km, random)
    schedule = Schedule(surroundings, random)
    sites = tuple(Site(name=each.channel_id, latitude=each.latitude, longitude=each.longitude) for each in channels)
    engine = Engine(Inventory(channels), EngineSettings(sites=sites), load_profile("global", Path()), "replay")
    engine.warm_up()
    noise = random.normal(0, noise_gal, 1 << 22).astype(np.float32)
    first_packet = Packet(channels[0].channel_id, START_NS, RATE_HZ, noise[:9999] * (channels[0].counts_per_si / 100))
    quiet = StationStage(Inventory(channels)).feed(first_packet, first_packet.end_ns)[-1]
    assert isinstance(quiet, ChannelStatus)
    steps = round(station_days / STATION_COUNT * DAY_STEPS)
    onsite: Counter[str] = Counter()
    alerted: set[str] = set()
    wavefield_steps: set[int] = set()
    declared, largest, faults, packet_count, memory_mb = 0, 0.0, 0, 0, []
    for step in range(steps):
        if step % DAY_STEPS == 0:
            schedule.draw_day(step + AWAKE_STEPS)
        if (step + 1) % (steps // 5) == 0:
            memory_mb.append(resident_mb())
        awake, due = schedule.awake.pop(step, ()), schedule.faults.pop(step, {})
        if not awake and not engine.open_events:
            continue
        start_ns, packets = START_NS + step * STEP_NS, []
        kind, felt_gal = surroundings.motions_gal.pop(step, ("other", None))
        for row in sorted(awake):
            first, (fault, at_s) = int(random.random() * (len(noise) - SAMPLES)), due.get(row, (None, 0.0))
            ground_gal = noise[first : first + SAMPLES] + (0 if felt_gal is None else felt_gal[row])
            packets += sensors[row].packets(start_ns, ground_gal, fault, at_s)
            if (
                fault == "clock step"
                and (mended := (sensors[row].resync_ns - START_NS) // STEP_NS) > step + AWAKE_STEPS
            ):
                schedule.wake(mended, (row,))
        faults, packet_count = faults + len(due), packet_count + len(packets)
        asleep = (sensor for row, sensor in enumerate(sensors) if row not in awake)
        engine.receive([each for sensor in asleep if (each := sensor.status(start_ns, quiet))], start_ns + STEP_NS)
        for now_ns, batch in ((start_ns + STEP_NS, packets),) if felt_gal is None else in_seconds(packets, start_ns):
            for packet in batch:
                engine.feed(packet, now_ns)
            for message in engine.advance(now_ns):
                declared += message.status == "new"
                largest = max(largest, message.magnitude.value if message.status == "final" else 0.0)
                alerted.update([message.event_id] * message.alert)
        wavefield_steps.update(step for warning in engine.take_sites() if warning.cause == "wavefield")
        onsite.update(by_station[alert.station].glitch_of(start_ns) or kind for alert in engine.take_onsite())
    yield Figure(f"station-days, within {radius_km:g} km", station_days, "")
    yield Figure("of which as samples", 100 * packet_count / steps / STATION_COUNT, "%")
    yield Figure("faults", faults, "")
    yield from (Figure(f"{kind}: how many", count, "") for kind, count in sorted(surroundings.counts.items()))
    yield Figure("picks", engine.pick_count, "")
    yield Figure("events declared", declared, "")
    yield Figure("largest final magnitude", largest, "")
    yield Figure("alerts", len(alerted), "", at_most=0)
    yield Figure("times that the wavefield warned a site", len(wavefield_steps), "", at_most=0)
    yield from (Figure(f"on-site alerts after a {kind}", count, "") for kind, count in onsite.most_common())
    yield Figure("on-site alerts in 1,000 station-days", onsite.total() * 1000 / station_days, "", at_most=86)
    yield Figure("memory at the end, over that after the first fifth", memory_mb[-1] / memory_mb[0], "", at_most=1.02)


def measure(station_days: float = 1000) -> Iterator[Figure]:
    for radius_km, noise_gal, share in NETWORKS:
        yield from soak(radius_km, noise_gal, share * station_days)
