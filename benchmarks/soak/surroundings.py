"""What neighbouring stations feel together, and must not alert on: small earthquakes, swarms and knocks."""

import math
from collections import Counter
from typing import TypeVar

import numpy as np
from scipy import signal

from benchmarks.soak.sensor import DAY_STEPS, RATE_HZ, SAMPLES, SECONDS
from eewd.core.geo import project_km, unproject
from eewd.core.inventory import Channel, Inventory
from eewd.offline.simulate.simulation import LEAD_S, simulate
from eewd.offline.simulate.source import Earthquake

Item = TypeVar("Item")

CENTRE = 35.0, 100.0
EARTHQUAKES_A_DAY, SWARMS_A_DAY, SWARM_SIZE, KNOCKS_A_DAY = 2.0, 0.2, 10, 1.0
SOURCE_COUNT, MAGNITUDES = 20, ((2.8, 3.3), (2.2, 2.8), (1.2, 2.2))  # each source has an earthquake in each range


class Surroundings:
    def __init__(self, channels: list[Channel], radius_km: float, random: np.random.Generator) -> None:
        self.counts: Counter[str] = Counter()
        self._channels, self._radius_km, self._random = channels, radius_km, random
        self._places_km = np.column_stack(
            project_km(*CENTRE, *np.array([(each.latitude, each.longitude) for each in channels]).T)
        )
        self._sources = [self._simulate() for _ in range(SOURCE_COUNT)]
        self.motions_gal: dict[int, tuple[str, np.ndarray]] = {}  # by step: its kind, and a row for each station

    def draw_day(self, first: int) -> None:
        def steps(a_day: float) -> list[int]:
            return list((first + self._random.integers(DAY_STEPS, size=self._random.poisson(a_day))).tolist())

        for step in steps(EARTHQUAKES_A_DAY):
            self._add(step, "small earthquake", self._choose(self._choose(self._sources)), 0.0)
        for step in steps(SWARMS_A_DAY):
            self.counts["swarm"] += 1
            source = self._choose(self._sources)
            # Some follow within a second, as a precursor's main shock does, and some after a minute.
            for after_s in np.cumsum(10 ** self._random.uniform(-0.3, 1.8, SWARM_SIZE)).tolist():
                self._add(step, "small earthquake", self._choose(source), after_s)
        for step in steps(KNOCKS_A_DAY):
            self._add(step, "knock at neighbours", self._knocks(), 0.0)

    def _choose(self, items: list[Item]) -> Item:
        return items[self._random.integers(len(items))]

    def _add(self, step: int, kind: str, motion_gal: np.ndarray, after_s: float) -> None:
        self.counts[kind] += 1
        steps, first = divmod(round((after_s + self._random.uniform(0, 1)) * RATE_HZ), SAMPLES)
        padded = np.pad(motion_gal, ((0, 0), (first, -(first + motion_gal.shape[1]) % SAMPLES)))
        for later, part in enumerate(np.hsplit(padded, padded.shape[1] // SAMPLES), step + steps):
            self.motions_gal[later] = kind, self.motions_gal.get(later, (kind, 0))[1] + part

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
        after_s = SECONDS - np.hypot(apart_km, 8)[:, None] / 6
        rings = self._random.random() < 0.5
        shape = np.sin(math.tau * 12 * after_s) if rings else self._random.normal(0, 0.3, after_s.shape)
        hit = apart_km <= np.sort(apart_km)[self._random.integers(3, 10)]
        size_gal = 10 ** self._random.uniform(0, 2.5)
        return np.asarray(size_gal * hit[:, None] * (after_s >= 0) * np.exp(-np.abs(after_s) / 0.15) * shape)
