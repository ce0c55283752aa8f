"""Noise with glitches, gaps, clock faults, knocks and small earthquakes, in data time: no alert, and flat memory.

python -m benchmarks.soak [STATION_DAYS]
"""

import gc
import math
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy import signal

from benchmarks.figures import Figure, show
from eewd.core.geo import project_km, unproject
from eewd.core.inventory import Channel, Inventory, station_of
from eewd.core.packet import Packet
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS
from eewd.engine import Engine
from eewd.offline.simulate.scenarios import made_up_network
from eewd.offline.simulate.simulation import LEAD_S, simulate
from eewd.offline.simulate.source import Earthquake
from eewd.profiles.load import load_profile

Item = TypeVar("Item")

STATION_COUNT, CENTRE = 25, (35.0, 100.0)
NETWORKS = ((60.0, 0.75), (6.0, 0.25))  # a region's and a town's: the radius in km, and the share of the days
RATE_HZ, PACKET_S = 31.25, 16  # verticals of the cheapest sensors, whose noise reads as the largest magnitude
NOISE_GAL = 0.04
FAULTS_A_STATION_DAY = 24
COMMON_FAULTS_A_DAY = 4  # a telemetry or power fault that hits every station in the same instant
CLOCK_FAULT_S = 1200  # how long a stepped clock stays wrong, on average
START_NS = 1_700_000_000 * SECOND_NS
GLITCHES = ("spike", "step", "boxcar", "knock", "rumble")
FAULTS = (*GLITCHES, "gap", "repeat", "clock step", "wild date")
EARTHQUAKES_A_DAY, SWARMS_A_DAY, SWARM_SIZE, KNOCKS_A_DAY = 2.0, 0.2, 10, 1.0
SOURCE_COUNT, MAGNITUDES = 20, ((2.8, 3.3), (2.2, 2.8), (1.2, 2.2))  # each source has an earthquake in each range

_SAMPLES = round(RATE_HZ * PACKET_S)
_SECONDS = np.arange(_SAMPLES) / RATE_HZ


class Sensor:
    def __init__(self, channel_id: str, counts_per_gal: float, random: np.random.Generator) -> None:
        self._channel_id, self._counts_per_gal, self._random = channel_id, counts_per_gal, random
        self._offset_gal, self._clock_ns, self._resync_ns = random.normal(0, 5), 0, 0
        self._glitch: tuple[int, str | None] = (0, None)

    def glitch_of(self, start_ns: int) -> str | None:
        return self._glitch[1] if start_ns - self._glitch[0] <= PACKET_S * SECOND_NS else None

    def packets(self, start_ns: int, noise_gal: np.ndarray, fault: str | None, at_s: float) -> list[Packet]:
        motion_gal = noise_gal + self._offset_gal
        self._clock_ns *= start_ns < self._resync_ns
        if fault in GLITCHES:
            self._glitch = start_ns, fault
            size_gal = self._random.choice([-1, 1]) * 10 ** self._random.uniform(-0.5, 2.5)
            motion_gal = motion_gal + size_gal * self._shape(fault, _SECONDS - at_s)
            self._offset_gal += size_gal * (fault == "step")
        elif fault == "gap":
            self._offset_gal = self._random.normal(0, 5)
            return []
        elif fault == "clock step":
            self._clock_ns = round(self._random.uniform(-12, 12) * SECOND_NS)
            self._resync_ns = start_ns + round(self._random.exponential(CLOCK_FAULT_S) * SECOND_NS)
        elif fault == "wild date":
            start_ns += 6_000_000_000 * SECOND_NS
        counts = (motion_gal * self._counts_per_gal).astype(np.float32, copy=False)
        return [Packet(self._channel_id, start_ns + self._clock_ns, RATE_HZ, counts)] * (1 + (fault == "repeat"))

    def _shape(self, kind: str, after_s: np.ndarray) -> np.ndarray:
        begun = after_s >= 0
        if kind in ("knock", "rumble"):
            decay_s = 0.2 if kind == "knock" else 1.5
            return begun * np.exp(-np.abs(after_s) / decay_s) * self._random.normal(0, 0.3, _SAMPLES)
        return begun & (after_s < {"spike": 1 / RATE_HZ, "boxcar": self._random.uniform(0.2, 3), "step": np.inf}[kind])


def resident_mb() -> float:
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


class Surroundings:
    """What neighbouring stations feel together, and must not alert on: small earthquakes, swarms and knocks."""

    def __init__(self, channels: list[Channel], radius_km: float, random: np.random.Generator) -> None:
        self.counts: Counter[str] = Counter()
        self._channels, self._radius_km, self._random = channels, radius_km, random
        self._places_km = np.column_stack(
            project_km(*CENTRE, *np.array([(each.latitude, each.longitude) for each in channels]).T)
        )
        self._sources = [self._simulate() for _ in range(SOURCE_COUNT)]
        self._motions_gal: dict[int, np.ndarray] = {}  # by step: a row for each station
        self.kinds: dict[int, str] = {}

    def motion_gal(self, step: int) -> np.ndarray | None:
        chance = self._random.random() / (PACKET_S / 86_400)
        if chance < EARTHQUAKES_A_DAY:
            self._add(step, "small earthquake", self._choose(self._choose(self._sources)), 0.0)
        elif chance < EARTHQUAKES_A_DAY + SWARMS_A_DAY:
            self.counts["swarm"] += 1
            source = self._choose(self._sources)
            # Some follow within a second, as a precursor's main shock does, and some after a minute.
            for after_s in np.cumsum(10 ** self._random.uniform(-0.3, 1.8, SWARM_SIZE)).tolist():
                self._add(step, "small earthquake", self._choose(source), after_s)
        elif chance < EARTHQUAKES_A_DAY + SWARMS_A_DAY + KNOCKS_A_DAY:
            self._add(step, "knock at neighbours", self._knocks(), 0.0)
        self.kinds.pop(step - 2, None)
        return self._motions_gal.pop(step, None)

    def _choose(self, items: list[Item]) -> Item:
        return items[self._random.integers(len(items))]

    def _add(self, step: int, kind: str, motion_gal: np.ndarray, after_s: float) -> None:
        self.counts[kind] += 1
        steps, first = divmod(round((after_s + self._random.uniform(0, 1)) * RATE_HZ), _SAMPLES)
        padded = np.pad(motion_gal, ((0, 0), (first, -(first + motion_gal.shape[1]) % _SAMPLES)))
        for later, part in enumerate(np.hsplit(padded, padded.shape[1] // _SAMPLES), step + steps):
            self._motions_gal[later], self.kinds[later] = self._motions_gal.get(later, 0) + part, kind

    def _simulate(self) -> list[np.ndarray]:
        place = unproject(*CENTRE, *self._random.uniform(-1, 1, 2) * self._radius_km)
        depth_km, records = self._random.uniform(1.5, 12), []
        for least, most in MAGNITUDES:
            earthquake = Earthquake(self._random.uniform(least, most), *place, depth_km)
            seed = int(self._random.integers(1 << 30))
            packets = simulate(Inventory(self._channels), earthquake, seed=seed, duration_s=15 + self._radius_km / 2)
            by_channel = {packet.channel_id: packet.counts[round(LEAD_S * packet.rate_hz) :] for packet in packets}
            gal = np.array([by_channel[each.channel_id] * 100 / each.counts_per_si for each in self._channels])
            records.append(signal.resample_poly(gal, 5, 16, axis=1).astype(np.float32))  # from 100 Hz
        return records

    def _knocks(self) -> np.ndarray:
        """At the stations around one place, timed just as P would be, all ringing or all rattling."""
        apart_km = np.hypot(*(self._places_km - self._random.uniform(-0.7, 0.7, 2) * self._radius_km).T)
        after_s = _SECONDS - np.hypot(apart_km, 8)[:, None] / 6
        rings = self._random.random() < 0.5
        shape = np.sin(math.tau * 12 * after_s) if rings else self._random.normal(0, 0.3, after_s.shape)
        hit = apart_km <= np.sort(apart_km)[self._random.integers(3, 10)]
        size_gal = 10 ** self._random.uniform(0, 2.5)
        return np.asarray(size_gal * hit[:, None] * (after_s >= 0) * np.exp(-np.abs(after_s) / 0.15) * shape)


def in_seconds(packets: list[Packet], start_ns: int) -> Iterator[tuple[int, list[Packet]]]:
    """An alert in the first second of an earthquake would not show in long packets."""
    for second in range(PACKET_S):
        first, stop = round(second * RATE_HZ), round((second + 1) * RATE_HZ)
        later_ns = round(first / RATE_HZ * SECOND_NS)
        parts = [
            Packet(each.channel_id, each.start_ns + later_ns, RATE_HZ, each.counts[first:stop]) for each in packets
        ]
        yield start_ns + round(stop / RATE_HZ * SECOND_NS), parts


def soak(radius_km: float, station_days: float, seed: int) -> Iterator[Figure]:
    random = np.random.default_rng(seed)
    channels = [each for each in made_up_network(*CENTRE, STATION_COUNT, radius_km).channels if each.vertical]
    sensors = [Sensor(each.channel_id, each.counts_per_si / 100, random) for each in channels]
    by_station = {station_of(each.channel_id): sensor for each, sensor in zip(channels, sensors, strict=True)}
    surroundings = Surroundings(channels, radius_km, np.random.default_rng([seed, 1]))
    engine = Engine(Inventory(channels), EngineSettings(), load_profile("global", Path()), "replay")
    engine.warm_up()
    noise_gal = random.normal(0, NOISE_GAL, 1 << 22).astype(np.float32)
    steps, a_day = round(station_days / STATION_COUNT * 86_400 / PACKET_S), PACKET_S / 86_400
    onsite: Counter[str] = Counter()
    alerted: set[str] = set()
    declared, largest, faults, memory_mb = 0, 0.0, 0, []
    for step in range(steps):
        start_ns, common_s = START_NS + step * PACKET_S * SECOND_NS, random.uniform(0, 10)
        common = str(random.choice(FAULTS)) if random.random() < COMMON_FAULTS_A_DAY * a_day else None
        chances, firsts = random.random(STATION_COUNT), random.integers(len(noise_gal) - _SAMPLES, size=STATION_COUNT)
        felt_gal, packets = surroundings.motion_gal(step), []
        for row, (sensor, chance, first) in enumerate(zip(sensors, chances.tolist(), firsts.tolist(), strict=True)):
            own = chance < FAULTS_A_STATION_DAY * a_day
            fault, at_s = (str(random.choice(FAULTS)), random.uniform(0, 10)) if own else (common, common_s)
            faults += fault is not None
            ground_gal = noise_gal[first : first + _SAMPLES]
            packets += sensor.packets(
                start_ns, ground_gal if felt_gal is None else ground_gal + felt_gal[row], fault, at_s
            )
        whole = ((start_ns + PACKET_S * SECOND_NS, packets),)
        for now_ns, batch in whole if felt_gal is None else in_seconds(packets, start_ns):
            for packet in batch:
                engine.feed(packet, now_ns)
            for message in engine.advance(now_ns):
                declared += message.status == "new"
                if message.status == "final":
                    largest = max(largest, message.magnitude.value)
                if message.alert:
                    alerted.add(message.event_id)
        for alert in engine.take_onsite():
            onsite[by_station[alert.station].glitch_of(start_ns) or surroundings.kinds.get(step, "other")] += 1
        if (step + 1) % (steps // 5) == 0:
            memory_mb.append(resident_mb())
    yield Figure(f"station-days, within {radius_km:g} km", station_days, "")
    yield Figure("faults", faults, "")
    yield from (Figure(f"{kind}: how many", count, "") for kind, count in sorted(surroundings.counts.items()))
    yield Figure("picks", engine.pick_count, "")
    yield Figure("events declared", declared, "")
    yield Figure("largest final magnitude", largest, "")
    yield Figure("alerts", len(alerted), "", at_most=0)
    yield from (Figure(f"on-site alerts after a {kind}", count, "") for kind, count in onsite.most_common())
    yield Figure("on-site alerts in 1,000 station-days", onsite.total() * 1000 / station_days, "", at_most=86)
    yield Figure("memory at the end, over that after the first fifth", memory_mb[-1] / memory_mb[0], "", at_most=1.02)


def measure(station_days: float = 1000) -> Iterator[Figure]:
    for seed, (radius_km, share) in enumerate(NETWORKS):
        yield from soak(radius_km, share * station_days, seed)


if __name__ == "__main__":
    show(measure(*map(float, sys.argv[1:2])))
