"""Shaking that a recent event cannot explain prolongs that event or starts a new one, even with no P pick."""

from collections.abc import Iterator
from dataclasses import replace

from eewd.core.observations import FRAME_NS
from eewd.core.times import SECOND_NS, to_ns
from eewd.network.detection import associate, identity, overlap
from eewd.network.detection.renewal import Renewal, find_renewal
from eewd.network.event import Event, Rules
from eewd.network.location.travel_times import Hypocentre
from eewd.network.picks.arrivals import Arrival, Arrivals
from eewd.network.picks.envelopes import Envelopes
from eewd.network.picks.inferred import InferredPicks
from eewd.network.rupture.scaling import duration_s

HIDING_MAGNITUDE = 3.0  # a smaller earthquake hides none that matters from the pickers
WATCHED_S = 240.0  # for as long as the stations follow a pick
UNMEASURED_NS = 2 * SECOND_NS  # beyond this, a backlog's rise may be the event's own growth
INFERRED_STATIONS = 64
WELL_PLACED_KM = 15.0
WATCH_NS = SECOND_NS // 50  # each watch is given this much of the clock, so that frequent calls do one at a time


class Successors:
    def __init__(self, arrivals: Arrivals, envelopes: Envelopes, inferred: InferredPicks) -> None:
        self._arrivals, self._envelopes, self._inferred = arrivals, envelopes, inferred
        self._called_ns = 0

    def detect(self, events: list[Event], rules: Rules, now_ns: int) -> Iterator[Event]:
        """Events that are new or have moved."""
        if not (count := (now_ns - self._called_ns) // WATCH_NS):
            return
        self._called_ns = now_ns
        self._inferred.advance(now_ns)
        due = [event for event in events if _is_watched(event, events, now_ns)]
        for event in sorted(due, key=lambda event: event.watched_ns)[:count]:
            event.watched_ns = now_ns
            until_ns = now_ns if event.closed else min(event.reached_ns + UNMEASURED_NS, now_ns)
            if found := find_renewal(event, self._arrivals, self._envelopes, until_ns):
                event.renewed_ns = found.lag_ns
                if successor := self._succeed(event, found, events, rules, now_ns):
                    yield successor

    def _succeed(self, event: Event, found: Renewal, events: list[Event], rules: Rules, now_ns: int) -> Event | None:
        source = replace(event.source, time_ns=event.source.time_ns + found.lag_ns)
        others, least = [each for each in events if each is not event], rules.settings.min_stations
        owner = next((each for each in others if overlap.is_repeat(each, event, found.lag_ns)), None)
        if owner is None:
            rises = [each for pick, time_ns in found.rises if (each := self._inferred.infer(pick, time_ns, now_ns))]
            unexplained = len(found.rises) - overlap.accounted(rules.locator, rises, others)[0].sum()
            if unexplained < min(least, len(found.rises)):
                return None
            owner = event if found.unsure and not event.closed else identity.running_rupture(source, events)
            if owner is event and _had_stopped(event, found, source):
                owner = None
            if owner and (found.unsure or not identity.was_foreshock(owner, source)):
                owner.prolonged_s = max(owner.prolonged_s, owner.age_s(source.time_ns))
                return None
        elif owner.closed or owner.source.uncertainty_km < max(event.source.uncertainty_km, WELL_PLACED_KM):
            # Its picks have found it already, and it lacks only the stations that did not pick.
            event.successor = owner
            if not owner.closed:
                self._expect(event, found, now_ns)
            return None
        picks = [
            each for each in self._expect(event, found, now_ns) if not each.claimed or (owner and each in owner.picks)
        ]
        if len(picks) < least:
            if len(picks) + self._inferred.awaited_count >= least:
                event.renewed_ns = 0  # to be found again when they have come
            return None
        if sum(not arrival.inferred for arrival in picks) >= least:  # it need not lie just where the earlier one did
            source = rules.locator.locate(picks, source)
        successor = identity.move(owner, source, picks) if owner else identity.begin(source, picks, events, rules)
        event.successor = None if successor is event else successor
        return successor

    def _expect(self, event: Event, found: Renewal, now_ns: int) -> list[Arrival]:
        """The later earthquake's picks so far: a station's own if it picked where it rose, and else inferred."""
        onsets_ns = {arrival: arrival.onset_ns + found.lag_ns for arrival in event.picks[:INFERRED_STATIONS]}
        for earlier, time_ns in found.rises if found.by_p else ():
            if picked := self._inferred.picked_near(earlier.station, time_ns):
                onsets_ns[earlier] = picked[0].onset_ns
        return sorted(self._inferred.expect(onsets_ns, now_ns), key=associate.onset_order)


def _had_stopped(event: Event, found: Renewal, source: Hypocentre) -> bool:
    """However large it is: its shaking has faded, and a rupture of its size would be over."""
    lasted_s = event.prolonged_s + max(duration_s(overlap.magnitude_before(event, source)), overlap.SAME_RUPTURE_S)
    return found.faded and not found.unsure and event.age_s(source.time_ns) > lasted_s


def _is_watched(event: Event, events: list[Event], now_ns: int) -> bool:
    return (
        now_ns - event.watched_ns >= FRAME_NS
        and now_ns < event.source.time_ns + to_ns(WATCHED_S)
        and event.last_message is not None
        and event.rejected_since_ns is None
        and event.history.magnitudes[-1] >= HIDING_MAGNITUDE
        and event.successor not in events
    )
