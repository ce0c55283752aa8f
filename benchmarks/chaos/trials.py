"""One trial: an earthquake, perhaps with a foreshock, the faults of its telemetry, and the verdict on what was told."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.rig.figures import Figure
from eewd.core.geo import distance_km, unproject
from eewd.core.inventory import Inventory, station_of
from eewd.core.messages import EventMessage
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS, from_datetime, to_ns
from eewd.offline.simulate.scenarios import made_up_network
from eewd.offline.simulate.simulation import LEAD_S, NOISE_GAL, simulate
from eewd.offline.simulate.source import Earthquake

STATION_COUNT, RADIUS_KM, REGION_KM = 12, 35.0, 400.0
ORIGIN_S, LENGTH_S = 30, 140  # of a trial's data
LONGEST_DELAY_S = 30.0
TOO_SMALL_BY = 1.0  # simulated records test logic, so this only tells a main shock from its foreshock or a fragment


def region(number: int) -> Inventory:
    """Far enough from the others not to feel their earthquakes."""
    channels = made_up_network(30.0, 60.0 + 15 * number, STATION_COUNT, RADIUS_KM).channels
    return Inventory(replace(each, channel_id=f"R{number}{each.channel_id[2:]}") for each in channels)


@dataclass(frozen=True)
class Trial:
    seed: int
    inventory: Inventory
    start_ns: int
    earthquakes: list[Earthquake]  # the main shock last
    delays_s: dict[str, float]
    stalled: set[str]
    stall_s: tuple[float, float]
    crash_s: float | None
    flood_s: float | None

    def __str__(self) -> str:
        quakes = ", ".join(
            f"M{q.magnitude:.1f} at {(q.time_ns - self.start_ns) / SECOND_NS:.0f} s" for q in self.earthquakes
        )
        delays = f"delays {min(self.delays_s.values()):.0f}-{max(self.delays_s.values()):.0f} s"
        stall = f"{len(self.stalled)} stalled {self.stall_s[0]:.0f}-{self.stall_s[1]:.0f} s"
        return f"trial {self.seed}: {quakes}; {delays}; {stall}; crash at {self.crash_s}; flood at {self.flood_s}"

    def deliveries(self) -> list[tuple[int, Packet]]:
        """Each packet with when it arrives, in that order."""
        random, found = np.random.default_rng(self.seed), []
        waves: dict[str, list[tuple[float, Packet]]] = defaultdict(list)
        for number, quake in enumerate(self.earthquakes):
            for trace in simulate(self.inventory, quake, seed=self.seed + number, noise_gal=0, duration_s=70):
                waves[trace.channel_id].append(((quake.time_ns - self.start_ns) / SECOND_NS - LEAD_S, trace))
        for channel in self.inventory.channels:
            rate = round(waves[channel.channel_id][0][1].rate_hz)
            counts = random.normal(0, NOISE_GAL / 100 * channel.counts_per_si, LENGTH_S * rate)
            for first_s, trace in waves[channel.channel_id]:
                fading = np.minimum(np.arange(len(trace.counts))[::-1] / (10 * rate), 1)
                counts[round(first_s * rate) :][: len(trace.counts)] += trace.counts * fading
            for second, samples in enumerate(counts.round().astype(np.float32).reshape(LENGTH_S, rate)):
                packet = Packet(channel.channel_id, self.start_ns + second * SECOND_NS, float(rate), samples.copy())
                found.append(
                    (self.start_ns + to_ns(self._arrival_s(station_of(channel.channel_id), second + 1)), packet)
                )
        return sorted(found, key=lambda each: each[0])

    def _arrival_s(self, station: str, end_s: float) -> float:
        due_s = end_s + self.delays_s[station]
        return self.stall_s[1] if station in self.stalled and self.stall_s[0] < due_s < self.stall_s[1] else due_s

    def owns(self, message: EventMessage) -> bool:
        quake, origin = self.earthquakes[-1], message.origin
        near = distance_km(quake.latitude, quake.longitude, origin.latitude, origin.longitude) < REGION_KM
        return near and 0 <= from_datetime(origin.time) - self.start_ns < LENGTH_S * SECOND_NS


def draw(seed: int, inventory: Inventory, start_ns: int, magnitudes: tuple[float, float]) -> Trial:
    random, stations = np.random.default_rng(seed), sorted({station_of(each.channel_id) for each in inventory.channels})
    centre = np.mean([(each.latitude, each.longitude) for each in inventory.channels], axis=0).tolist()
    place, magnitude = unproject(*centre, *random.uniform(-20, 20, 2).tolist()), random.uniform(*magnitudes)
    gap_s = int(random.integers(8, 40)) * (random.random() < 0.25)
    sizes = [(magnitude - random.uniform(0.7, 1.7), 0)] * (gap_s > 0) + [(magnitude, gap_s)]
    quakes = [Earthquake(size, *place, time_ns=start_ns + (ORIGIN_S + at_s) * SECOND_NS) for size, at_s in sizes]
    longest_s = random.uniform(1, LONGEST_DELAY_S)
    delays_s = [np.zeros(len(stations)), np.full(len(stations), longest_s), random.uniform(0, longest_s, len(stations))]
    chosen_s = delays_s[random.integers(3)] + 0.05
    stall_from_s = ORIGIN_S + gap_s + float(chosen_s.mean()) + random.uniform(-3, 10)
    stall_s = stall_from_s, stall_from_s + random.uniform(0, LONGEST_DELAY_S + 0.1 - chosen_s.max())
    stalled = {
        station for station, chance in zip(stations, random.random(len(stations)), strict=True) if chance < seed % 3 / 2
    }
    crash_s, flood_s = (
        round(ORIGIN_S + gap_s + chosen_s.mean() + random.uniform(-2, 20)) if random.random() < 0.3 else None
        for _ in "ab"
    )
    delays = dict(zip(stations, chosen_s.tolist(), strict=True))
    return Trial(seed, inventory, start_ns, quakes, delays, stalled, stall_s, crash_s, flood_s)


class Tally:
    def __init__(self, name: str) -> None:
        self._name, self._counts = (
            name,
            dict.fromkeys(("earthquakes", "lost", "doubled", "never ended", "cut short"), 0),
        )

    def judge(self, trial: Trial, messages: Sequence[EventMessage]) -> None:
        last = {each.event_id: each for each in sorted(messages, key=lambda each: (each.has_ended, each.sequence))}
        alerts = [each for each in last.values() if each.alert]
        told = max((each.magnitude.value for each in alerts if each.status != "cancel"), default=-math.inf)
        found = {
            "lost": told < trial.earthquakes[-1].magnitude - TOO_SMALL_BY,
            "doubled": len(alerts) > len(trial.earthquakes),
            "never ended": not all(each.has_ended for each in last.values()),
            "cut short": any(each.status == "final" and each.reason for each in alerts),
        }
        for name, happened in (found | {"earthquakes": True}).items():
            self._counts[name] += happened
        if faults := [name for name, happened in found.items() if happened]:
            ends = [f"{each.event_id} {each.status} M{each.magnitude.value} ({each.reason})" for each in last.values()]
            sys.stderr.write(f"{self._name}, {' and '.join(faults)}: {trial}; told {ends}\n")

    def figures(self) -> Iterator[Figure]:
        for name, count in self._counts.items():
            yield Figure(
                f"{self._name}: {name}", count, "", at_most=None if name in ("earthquakes", "cut short") else 0
            )
