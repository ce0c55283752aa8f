"""Keeps a declared event's picks, hypocentre and size up to date, and says when it was wrong."""

from collections.abc import Iterable, Sequence
from itertools import compress, takewhile

import numpy as np

from eewd.core.arrays import Integers
from eewd.core.observations import FRAME_NS
from eewd.core.timeliness import MAX_LEAD_NS
from eewd.core.times import SECOND_NS, to_ns
from eewd.network.alerting import reason_to_doubt
from eewd.network.detection import associate, overlap, proof, station_faults
from eewd.network.detection.screening import rejection_reason
from eewd.network.event import Event
from eewd.network.location.locate import EARLIEST_PICKS, LOCATED_PICKS, rows_of
from eewd.network.location.travel_times import Paths, log_decay
from eewd.network.picks import readings
from eewd.network.picks.arrivals import Arrival, Arrivals
from eewd.network.picks.envelopes import Envelopes
from eewd.network.picks.levels import LevelCurve, level_curve
from eewd.network.picks.readings import Reading
from eewd.network.progress import READING_RANGE_KM, overrun_s
from eewd.network.rupture.nearness import measure_from_fault
from eewd.network.sizing import estimate_size

NEAREST_READINGS, FARTHER_READINGS = 24, 24
YOUNG_S = 4.0  # for this long after its last pick came, silence and growing peaks still move an event that has few
MAX_TRAVEL_NS = 150 * SECOND_NS


class Tracker:
    def __init__(self, arrivals: Arrivals, envelopes: Envelopes) -> None:
        self._arrivals, self._envelopes = arrivals, envelopes
        self.suspicions = station_faults.Suspicions()

    def relocate(self, event: Event, events: Sequence[Event], now_ns: int) -> None:
        locator = event.rules.locator
        young = len(event.picks) < EARLIEST_PICKS and now_ns < event.picked_ns + to_ns(YOUNG_S)
        news = event.revision != self._arrivals.revision
        if not (news or young):
            return
        event.revision = self._arrivals.revision
        if len(event.picks) >= 2 * LOCATED_PICKS:
            self._extend(event, events, now_ns)
            return
        offered = self._offered(event, events, self._arrivals.recent)
        source, held = event.source, event.picks
        for again in (young, False):  # a new hypocentre may change which picks fit
            picks, _, strays = associate.gather(locator, event.source, event.picks, offered)
            if len(picks) < associate.MIN_VETTED or (picks == event.picks and not again):
                break
            moved = again or picks[:LOCATED_PICKS] != event.picks[:LOCATED_PICKS]
            event.claim(picks)
            if moved:
                event.source = locator.locate(picks, event.source)
        if _is_misled(held, event.picks):
            event.source = source
            event.claim(held)
        newest_ns = max([event.picked_ns, *(arrival.received_ns for arrival in strays if arrival.late)])
        if news and now_ns < newest_ns + to_ns(2 * YOUNG_S):
            sound = [arrival for arrival in event.picks if not arrival.glitch]
            if sound and (better := associate.better_source(locator, event.source, sound, strays, offered)):
                event.source = better[0]
                event.claim(better[1])

    def _extend(self, event: Event, events: Sequence[Event], now_ns: int) -> None:
        """The hypocentre is settled, so only the newest picks need a look."""
        locator = event.rules.locator
        picked, first = {arrival.station for arrival in event.picks}, event.picks[:EARLIEST_PICKS]
        newest = takewhile(
            lambda arrival: arrival.received_ns > now_ns - to_ns(YOUNG_S), reversed(self._arrivals.recent)
        )
        offered = self._offered(event, events, (arrival for arrival in newest if arrival.station not in picked))
        found, misread, _ = associate.gather(locator, event.source, first, offered)
        # These are never looked at again, so one of the wrong size could not be given back to a new event.
        if added := set(found).difference(first, misread):
            event.claim(sorted([*event.picks, *added], key=associate.onset_order))
            if added.intersection(event.picks[:LOCATED_PICKS]):  # late stations, near the source
                event.source = locator.locate(event.picks, event.source)

    def _offered(self, event: Event, events: Sequence[Event], arrivals: Iterable[Arrival]) -> list[Arrival]:
        """The picks of the right time that are neither another event's P nor the later waves of an earlier one."""
        since_ns = event.source.time_ns - to_ns(associate.STRAY_S)
        offered = [each for each in arrivals if not each.claimed and 0 < each.onset_ns - since_ns < MAX_TRAVEL_NS]
        explained, _ = overlap.accounted(event.rules.locator, offered, events[: events.index(event)])
        return list(compress(offered, ~explained))

    def measure(self, event: Event, others: Sequence[Event], now_ns: int) -> None:
        locator, profile, picks = event.rules.locator, event.rules.profile, self._to_read(event)
        event.reached_ns = int(locator.stations.until_ns[rows_of(event.picks)].max(initial=event.reached_ns))
        paths, trains_ns = self._trains(event, picks, others)
        revisions = self._arrivals.revision, self._envelopes.revision, event.steps
        inputs = revisions, event.source, picks, (trains_ns // FRAME_NS).tolist()
        if inputs == event.measured_from:
            return
        ends_ns = np.minimum(trains_ns, now_ns + MAX_LEAD_NS)
        found = readings.read(picks, paths.by_station(), ends_ns.tolist(), self._arrivals, self._envelopes)
        if event.prolonged_s and event.renewed_ns:
            readings.outgrow_p(found)
        if found and event.footprint and (lines := event.footprint.lines):
            rows = rows_of([reading.arrival for reading in found])
            places_km = locator.stations.offsets_km(event.source.latitude, event.source.longitude, rows)[:2]
            measure_from_fault(found, places_km, lines)
        if event.size and now_ns - event.gains_checked_ns >= SECOND_NS:
            event.wrong_gains = station_faults.wrong_gains(found, profile, event.size.magnitude)
            event.gains_checked_ns = now_ns
            self._name_gains(event, found, now_ns)
        found = [reading for reading in found if reading.station not in event.wrong_gains]
        if found:
            event.size = estimate_size(found, profile, event.source.uncertainty_km)
            event.history.add(event.reached_ns, event.size.magnitude)
            event.levels = self._levels(event, picks, paths, ends_ns)
        if found and not event.proven:
            own_ns = np.minimum(trains_ns, overlap.next_p_ns(locator, picks, others))
            event.proven = proof.is_proven(picks, paths, own_ns, self._envelopes)
        event.measured_from = inputs

    def update_levels(self, event: Event, others: Sequence[Event]) -> None:
        """Of a closed event, whose stations may have sent the rest of its waves since."""
        if event.levels and (picks := self._to_read(event)):
            event.levels = self._levels(event, picks, *self._trains(event, picks, others))

    def _trains(self, event: Event, picks: Sequence[Arrival], others: Sequence[Event]) -> tuple[Paths, Integers]:
        """The paths to the picks' stations, and when each one's record of the event ends."""
        locator, rows = event.rules.locator, rows_of(picks)
        paths = locator.paths(event.source, rows)
        taken_s = overlap.takeover_s(locator, event, others, rows, paths.hypocentral_km)
        ends_s = np.minimum(event.train_end_s(paths.s_s), taken_s)
        return paths, event.source.time_ns + (ends_s * SECOND_NS).astype(np.int64)

    def _levels(self, event: Event, picks: Sequence[Arrival], paths: Paths, ends_ns: Integers) -> LevelCurve:
        onsets_ns = np.array([arrival.onset_ns for arrival in picks])
        first = int(onsets_ns.min()) // FRAME_NS
        verticals = [[each.pick.channel_id for each in self._arrivals.same_wave(arrival)] for arrival in picks]
        _, vector = self._envelopes.accelerations(verticals, first, int(ends_ns.max()) // FRAME_NS)
        if not event.closed:
            event.prolonged_s = max(event.prolonged_s, overrun_s(event, first, vector, paths, ends_ns))
        curve = level_curve(first, vector, onsets_ns, ends_ns, log_decay(paths.hypocentral_km))
        return curve or LevelCurve(first, np.array([event.rules.locator.level(event.source, picks)]))

    def rejection_reason(self, event: Event) -> str | None:
        """Why the event should not be believed, if so."""
        sound = [arrival for arrival in event.picks if not arrival.glitch]
        # Once it is declared, a station whose pick has gone to another event's waves has not stayed quiet.
        excuses = (lambda _: True) if event.last_message else None
        reason = rejection_reason(event.rules.locator, event.source, sound, event.rules.settings.min_stations, excuses)
        reason = reason or (reason_to_doubt(event.size) if event.size else None)
        event.rejected_since_ns = (event.rejected_since_ns or event.reached_ns) if reason else None
        return reason

    def reason_in_hindsight(self, event: Event, others: Sequence[Event]) -> str | None:
        """Asked once, at its end: noise can begin as strikingly as an earthquake."""
        picks = self._to_read(event)
        steady = proof.is_steady(picks, *self._trains(event, picks, others), self._envelopes)
        return "the shaking neither grew nor died away: the noise rose" if steady else None

    def check_clocks(self, event: Event, now_ns: int) -> None:
        locator = event.rules.locator
        names = [locator.stations.names[arrival.station] for arrival in event.picks]
        self.suspicions.name(station_faults.wrong_clocks(locator, event, self._arrivals), "clock", names, now_ns)

    def _name_gains(self, event: Event, found: Sequence[Reading], now_ns: int) -> None:
        """What was recorded under metadata that have since been corrected stays out of this event, but names nobody."""
        stations = event.rules.locator.stations
        wrong = {
            each.station: event.wrong_gains[each.station]
            for each in found
            if each.station in event.wrong_gains and stations.is_current(each.arrival.channel, each.arrival.onset_ns)
        }
        self.suspicions.name(wrong, "gain", [reading.station for reading in found], now_ns)

    def _to_read(self, event: Event) -> list[Arrival]:
        """The nearest stations, and a spread of the others: they see a long fault as a whole, and its P for longer."""
        picks = [arrival for arrival in event.picks if not arrival.glitch]
        distances_km = event.rules.locator.paths(event.source, rows_of(picks)).epicentral_km
        count = max(int((distances_km < READING_RANGE_KM).sum()), EARLIEST_PICKS // 2)
        order = np.argsort(distances_km, kind="stable")[:count].tolist()
        farther = order[NEAREST_READINGS:]
        return [picks[index] for index in order[:NEAREST_READINGS] + farther[:: 1 + len(farther) // FARTHER_READINGS]]


def _is_misled(held: Sequence[Arrival], picks: Sequence[Arrival]) -> bool:
    """Whether new picks have cost an event its first station's striking one, and left it no more than it held."""
    if not held or len(picks) > len(held) or held[0].glitch or not proof.is_striking(held[0]):
        return False
    return all(each.station != held[0].station for each in picks)
