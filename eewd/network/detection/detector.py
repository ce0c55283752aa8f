"""Watches the picks that no event accounts for, until enough of them agree on a new one."""

from collections.abc import Iterable, Sequence
from itertools import compress

from eewd.core.timeliness import MAX_DELAY_NS
from eewd.core.times import SECOND_NS
from eewd.network.detection import associate, overlap
from eewd.network.detection.screening import common_fault
from eewd.network.event import Event
from eewd.network.location.locate import Locator
from eewd.network.location.travel_times import Hypocentre
from eewd.network.picks.arrivals import Arrival

POOL_NS = 50 * SECOND_NS  # P crosses the widest pair of stations in about this
GROWING_NS = 5 * SECOND_NS  # a pick's strength and verdict can change for this long after it comes
TIGHT_KM = 20.0
MAX_SEEDS = 8  # bounds the work of one call; the strongest go first and the rest wait


class Detector:
    def __init__(self, locator: Locator, min_stations: int) -> None:
        self._locator, self.min_stations = locator, min_stations
        self._pool: list[Arrival] = []
        self._growing: dict[Arrival, int] = {}  # the revision of each when it was last tried as a seed

    def add(self, arrival: Arrival) -> None:
        if arrival.received_ns - arrival.onset_ns < MAX_DELAY_NS:
            self._pool.append(arrival)
            self._growing[arrival] = -1

    def spend(self, picks: Iterable[Arrival]) -> None:
        spent = set(picks)
        self._pool = [arrival for arrival in self._pool if arrival not in spent]
        self._growing = {arrival: tried for arrival, tried in self._growing.items() if arrival not in spent}

    def detect(self, events: Sequence[Event], now_ns: int) -> tuple[Hypocentre, list[Arrival]] | None:
        seeds = self._seeds(events, now_ns)
        if not seeds:
            return None
        explained, modest = overlap.accounted(self._locator, self._pool, events)
        free = [
            arrival
            for arrival in compress(self._pool, ~explained)
            if not (arrival.secondary or arrival.claimed or arrival.glitch)
        ]
        doubtful = set(compress(self._pool, modest))
        self.spend([arrival for arrival in compress(self._pool, explained) if arrival not in self._growing])
        seen: list[list[Arrival]] = []
        for seed in seeds:
            self._growing[seed] = seed.revision
            if spoilt := common_fault(self._locator, seed, free):
                self.spend(spoilt)
                return self.detect(events, now_ns)
            for group in associate.groups(self._locator, seed, free) if len(free) >= self.min_stations else ():
                if group not in seen:
                    seen.append(group)
                    found = associate.nucleate(self._locator, group, self.min_stations)
                    # Among chance picks a few will always fit some source loosely, and it comes out far and large.
                    if found and (found[0].uncertainty_km < TIGHT_KM or self._stands_without(found[1], doubtful)):
                        return found
        return None

    def _seeds(self, events: Sequence[Event], now_ns: int) -> list[Arrival]:
        """The strongest picks that have changed since they were tried, and that no event accounts for."""
        if self._pool and self._pool[0].onset_ns < now_ns - POOL_NS:
            self.spend(arrival for arrival in self._pool if arrival.onset_ns < now_ns - POOL_NS + SECOND_NS)
        self._growing = {
            arrival: tried
            for arrival, tried in self._growing.items()
            if arrival.received_ns > now_ns - GROWING_NS and not (arrival.claimed or arrival.glitch)
        }
        changed = [arrival for arrival, tried in self._growing.items() if tried != arrival.revision]
        if not changed:
            return []
        explained, _ = overlap.accounted(self._locator, changed, events)
        seeds = [arrival for arrival in compress(changed, ~explained) if not arrival.secondary]
        self._growing.update((arrival, arrival.revision) for arrival in set(changed).difference(seeds))
        return sorted(seeds, key=lambda arrival: -arrival.strength_cm_s2)[:MAX_SEEDS]

    def _stands_without(self, picks: Sequence[Arrival], doubtful: set[Arrival]) -> bool:
        return sum(0.3 if arrival in doubtful else 1 for arrival in picks) >= self.min_stations - 0.75
