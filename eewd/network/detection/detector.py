"""Watches the picks that no event accounts for, until enough of them agree on a new one."""

from collections.abc import Iterable, Sequence
from itertools import compress

from eewd.core.timeliness import MAX_DELAY_NS
from eewd.core.times import SECOND_NS
from eewd.network.detection import associate, overlap, proof
from eewd.network.detection.screening import common_fault, rising_noise
from eewd.network.event import Event
from eewd.network.location.locate import Locator, rows_of
from eewd.network.location.travel_times import Hypocentre
from eewd.network.picks.arrivals import Arrival
from eewd.network.picks.envelopes import Envelopes

POOL_NS = 50 * SECOND_NS + MAX_DELAY_NS  # P crosses the widest pair of stations in 50 s, and one may be late
TIGHT_KM, TRUSTED_PICKS = 20.0, 2
UNPLACED_KM = 150.0
FELT_CM_S2 = 5.0
MAX_SEEDS = 8  # bounds the work of one call; the strongest go first and the rest wait
# A backlog is tried in the order of its onsets, a step at a time, or its S waves would be taken for the earthquake.
BACKLOG_STEP_NS, MAX_BACKLOG_SEEDS = 2 * SECOND_NS, 32
_UNTRIED = -1


class Detector:
    def __init__(self, locator: Locator, envelopes: Envelopes, min_stations: int) -> None:
        self.locator, self._envelopes, self.min_stations = locator, envelopes, min_stations
        self._pool: list[Arrival] = []
        self._growing: dict[Arrival, int] = {}  # the revision of each when it was last tried as a seed

    def add(self, arrival: Arrival) -> None:
        self._pool.append(arrival)
        self._growing[arrival] = _UNTRIED

    def try_again(self, picks: Iterable[Arrival]) -> None:
        self._growing.update(dict.fromkeys(picks, _UNTRIED))

    def spend(self, picks: Iterable[Arrival]) -> None:
        spent = set(picks)
        self._pool = [arrival for arrival in self._pool if arrival not in spent]
        self._growing = {arrival: tried for arrival, tried in self._growing.items() if arrival not in spent}

    def detect(self, events: Sequence[Event], now_ns: int) -> tuple[Hypocentre, list[Arrival]] | None:
        if self._pool and self._pool[0].received_ns < now_ns - POOL_NS:
            self.spend([arrival for arrival in self._pool if arrival.received_ns < now_ns - POOL_NS + SECOND_NS])
        budget = MAX_BACKLOG_SEEDS
        while budget > 0:
            seeds, later = self._seeds(events)
            found = self._nucleate(seeds, later, events) if seeds else None
            if found or not later:
                return found
            budget -= len(seeds)
        return None

    def _nucleate(
        self, seeds: Sequence[Arrival], later: set[Arrival], events: Sequence[Event]
    ) -> tuple[Hypocentre, list[Arrival]] | None:
        explained, modest = overlap.accounted(self.locator, self._pool, events)
        free = [
            arrival
            for arrival in compress(self._pool, ~explained)
            if not (arrival.secondary or arrival.claimed or arrival.glitch)
        ]
        if noise := rising_noise(self.locator, free, self._pool):  # not spent: they may yet grow into an earthquake
            free = [arrival for arrival in free if arrival not in noise]
        doubtful = set(compress(self._pool, modest))
        self.spend([arrival for arrival in compress(self._pool, explained) if arrival not in self._growing])
        seen: list[list[Arrival]] = []
        for seed in seeds:
            if seed not in self._growing:
                continue
            self._growing[seed] = seed.revision
            if spoilt := common_fault(self.locator, seed, free):
                self.spend(spoilt)
                free = [arrival for arrival in free if arrival not in spoilt]
                continue
            if seed in noise:
                continue
            so_far = [arrival for arrival in free if arrival not in later]
            for group in associate.groups(self.locator, seed, so_far) if len(so_far) >= self.min_stations else ():
                if group not in seen:
                    seen.append(group)
                    if found := self._source_in(group, free, doubtful, events):
                        return found
        return None

    def _source_in(
        self, group: Sequence[Arrival], free: Sequence[Arrival], doubtful: set[Arrival], events: Sequence[Event]
    ) -> tuple[Hypocentre, list[Arrival]] | None:
        """Among chance picks a few will always fit some source loosely, and it comes out far and large."""
        found = associate.nucleate(self.locator, group, free, self.min_stations)
        if not found:
            return None
        source, picks = found
        if doubtful.intersection(picks) and self._is_borne_out(source, picks[0]):
            return found
        if source.uncertainty_km < TIGHT_KM:
            trusted = sum(arrival not in doubtful or overlap.stands_out(arrival) for arrival in picks)
            return found if trusted >= TRUSTED_PICKS or len(picks) >= 2 * self.min_stations else None
        if overlap.is_plausible(source, events):
            doubtful = {arrival for arrival in doubtful if not overlap.stands_out(arrival)}
        if not events and picks[0].strength_cm_s2 > FELT_CM_S2 and picks[0] not in doubtful:
            doubtful = set()  # a foreshock too small to declare has made the other stations look restless
        if source.uncertainty_km > UNPLACED_KM:  # it hangs on every pick
            doubtful = doubtful.union(arrival for arrival in picks if arrival.frequent)
        slack = 0.0 if source.uncertainty_km > UNPLACED_KM else 0.75
        if sum(0.3 if arrival in doubtful else 1 for arrival in picks) >= self.min_stations - slack:
            return found
        # The first pick had the longest time in which to come by chance.
        return self._source_in(picks[1:], free, doubtful, events) if len(picks) > self.min_stations else None

    def _is_borne_out(self, source: Hypocentre, first: Arrival) -> bool:
        """By a striking P, and then S just when it was due. On a sparse network, that is before the fourth pick."""
        if source.uncertainty_km > associate.VAGUE_KM or not proof.is_striking(first):
            return False
        paths, until_ns = self.locator.paths(source, rows_of([first])), self.locator.stations.until_ns
        return proof.has_s_wave(first, (paths.s_s - paths.p_s).item(), until_ns.item(first.station), self._envelopes)

    def _seeds(self, events: Sequence[Event]) -> tuple[list[Arrival], set[Arrival]]:
        """The strongest picks that have changed and that no event accounts for, and a backlog's later picks."""
        self._growing = {
            arrival: tried
            for arrival, tried in self._growing.items()
            if not (arrival.claimed or arrival.glitch or (tried == arrival.revision and arrival.settled))
        }
        changed = [arrival for arrival, tried in self._growing.items() if tried != arrival.revision]
        if not changed:
            return [], set()
        explained, _ = overlap.accounted(self.locator, changed, events)
        seeds = [arrival for arrival in compress(changed, ~explained) if not arrival.secondary]
        self._growing.update((arrival, arrival.revision) for arrival in set(changed).difference(seeds))
        untried = [arrival for arrival in seeds if self._growing[arrival] == _UNTRIED]
        step_ns = min((arrival.onset_ns for arrival in untried), default=0) + BACKLOG_STEP_NS
        later = {arrival for arrival in untried if arrival.onset_ns > step_ns}
        seeds = [arrival for arrival in seeds if arrival not in later]
        return sorted(seeds, key=lambda arrival: -arrival.strength_cm_s2)[:MAX_SEEDS], later
