"""Keeps a declared event's picks, hypocentre and size up to date, and says when it is over or was wrong."""

from collections.abc import Iterable, Sequence
from itertools import compress, takewhile

import numpy as np

from eewd.core.times import SECOND_NS, to_ns
from eewd.network.detection import associate, overlap, station_faults
from eewd.network.detection.screening import rejection_reason
from eewd.network.event import Event
from eewd.network.location.locate import EARLIEST_PICKS, LOCATED_PICKS, Locator, rows_of
from eewd.network.location.travel_times import log_decay
from eewd.network.picks import readings
from eewd.network.picks.arrivals import Arrival, Arrivals
from eewd.network.picks.envelopes import Envelopes
from eewd.network.quantiles import quantile
from eewd.network.sizing import estimate_size
from eewd.profiles.model import Profile

NEAREST_READINGS, FARTHER_READINGS = 24, 24
READING_RANGE_KM = 250.0
YOUNG_S = 4.0  # for this long after its last pick, silence and growing peaks still move an event that has few
MAX_TRAVEL_NS = 150 * SECOND_NS
REJECTED_FOR_NS = 3 * SECOND_NS


class Tracker:
    def __init__(self, locator: Locator, arrivals: Arrivals, envelopes: Envelopes, profile: Profile) -> None:
        self._locator, self._arrivals, self._envelopes, self.profile = locator, arrivals, envelopes, profile
        self.suspects: dict[str, str] = {}

    def relocate(self, event: Event, events: Sequence[Event], now_ns: int) -> None:
        young = len(event.picks) < EARLIEST_PICKS and now_ns < event.picks[-1].onset_ns + to_ns(YOUNG_S)
        news = event.revision != self._arrivals.revision
        if not (news or young):
            return
        event.revision = self._arrivals.revision
        if len(event.picks) >= 2 * LOCATED_PICKS:
            self._extend(event, events, now_ns)
            return
        offered = self._offered(event, events, self._arrivals.recent)
        for again in (young, False):  # a new hypocentre may change which picks fit
            picks, _, strays = associate.gather(self._locator, event.source, event.picks, offered)
            if len(picks) < associate.MIN_VETTED or (picks == event.picks and not again):
                break
            moved = again or picks[:LOCATED_PICKS] != event.picks[:LOCATED_PICKS]
            event.claim(picks)
            if moved:
                event.source = self._locator.locate(picks, event.source)
        if news and now_ns < event.picks[-1].onset_ns + to_ns(2 * YOUNG_S):
            sound = [arrival for arrival in event.picks if not arrival.glitch]
            if sound and (better := associate.better_source(self._locator, event.source, sound, strays, offered)):
                event.source = better[0]
                event.claim(better[1])

    def _extend(self, event: Event, events: Sequence[Event], now_ns: int) -> None:
        """The hypocentre is settled, so only the newest picks need a look."""
        picked, first = {arrival.station for arrival in event.picks}, event.picks[:EARLIEST_PICKS]
        newest = takewhile(
            lambda arrival: arrival.received_ns > now_ns - to_ns(YOUNG_S), reversed(self._arrivals.recent)
        )
        offered = self._offered(event, events, (arrival for arrival in newest if arrival.station not in picked))
        found, misread, _ = associate.gather(self._locator, event.source, first, offered)
        # These are never looked at again, so one of the wrong size could not be given back to a new event.
        if added := set(found).difference(first, misread):
            event.claim(sorted([*event.picks, *added], key=associate.onset_order))

    def _offered(self, event: Event, events: Sequence[Event], arrivals: Iterable[Arrival]) -> list[Arrival]:
        """The picks of the right time that are neither another event's P nor the later waves of an earlier one."""
        since_ns = event.source.time_ns - to_ns(associate.STRAY_S)
        offered = [each for each in arrivals if not each.claimed and 0 < each.onset_ns - since_ns < MAX_TRAVEL_NS]
        explained, _ = overlap.accounted(self._locator, offered, events[: events.index(event)])
        return list(compress(offered, ~explained))

    def measure(self, event: Event, others: Sequence[Event], now_ns: int) -> None:
        picks = self._to_read(event)
        rows = rows_of(picks)
        paths = self._locator.paths(event.source, rows)
        ends_s = np.minimum(
            event.train_end_s(paths.s_s), overlap.takeover_s(self._locator, event, others, rows, paths.hypocentral_km)
        )
        ends_ns = [min(event.source.time_ns + to_ns(end_s), now_ns) for end_s in ends_s.tolist()]
        found = readings.read(picks, paths.by_station(), ends_ns, self._arrivals, self._envelopes)
        if event.size and now_ns - event.gains_checked_ns >= SECOND_NS:
            event.wrong_gains = station_faults.wrong_gains(found, self.profile, event.size.magnitude)
            event.gains_checked_ns = now_ns
            self._name(event.wrong_gains, "gain", [reading.station for reading in found])
        found = [reading for reading in found if reading.station not in event.wrong_gains]
        if found:
            event.size = estimate_size(found, self.profile, event.source.uncertainty_km)
            decay = log_decay(np.array([reading.hypocentral_km for reading in found]))
            levels = np.log10([reading.pga_cm_s2 for reading in found]) + decay
            # The upper half: the stations that P has only just reached have not seen the peak.
            event.history.add(now_ns, event.size.magnitude, quantile(levels.tolist(), 0.65))

    def rejection_reason(self, event: Event, min_stations: int, now_ns: int) -> str | None:
        """Why the event should not be believed, if so."""
        sound = [arrival for arrival in event.picks if not arrival.glitch]
        reason = rejection_reason(
            self._locator, event.source, sound, min_stations, declared=event.last_message is not None
        )
        event.rejected_since_ns = (event.rejected_since_ns or now_ns) if reason else None
        return reason

    def is_over(self, event: Event, now_ns: int) -> bool:
        farthest_s = max(reading.s_s for reading in event.size.readings) if event.size else 0.0
        return event.age_s(now_ns) >= float(event.train_end_s(np.array([farthest_s]))[0])

    def check_clocks(self, event: Event) -> None:
        names = [self._locator.stations.names[arrival.station] for arrival in event.picks]
        self._name(station_faults.wrong_clocks(self._locator, event, self._arrivals), "clock", names)

    def _name(self, wrong: dict[str, str], fault: str, examined: Sequence[str]) -> None:
        for station in examined:
            if self.suspects.get(station, "").startswith(fault):
                del self.suspects[station]
        self.suspects.update(wrong)

    def _to_read(self, event: Event) -> list[Arrival]:
        """The nearest stations, and a spread of the others: they see a long fault as a whole, and its P for longer."""
        picks = [arrival for arrival in event.picks if not arrival.glitch]
        distances_km = self._locator.paths(event.source, rows_of(picks)).epicentral_km
        count = max(int((distances_km < READING_RANGE_KM).sum()), EARLIEST_PICKS // 2)
        order = np.argsort(distances_km, kind="stable")[:count].tolist()
        farther = order[NEAREST_READINGS:]
        return [picks[index] for index in order[:NEAREST_READINGS] + farther[:: 1 + len(farther) // FARTHER_READINGS]]
