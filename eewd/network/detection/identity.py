"""Whether a new source is a new event, or moves or continues one that there is."""

from eewd.network.detection import overlap
from eewd.network.event import Event, Rules, name_event
from eewd.network.location.travel_times import Hypocentre
from eewd.network.picks.arrivals import Arrival

FORESHOCK_MAGNITUDE = 5.5
FORESHOCK_S = 3.0


def event_for(source: Hypocentre, picks: list[Arrival], events: list[Event], rules: Rules) -> Event | None:
    """The event that now has this source and these picks, if any does."""
    for event in events:
        if both := overlap.same_earthquake(rules.locator, event, source, picks):
            return None if event.closed else move(event, source, both)
    if begun := next((each for each in events if not each.closed and overlap.is_precursor(each, source)), None):
        return move(begun, source, picks)
    if running := running_rupture(source, events):
        return move(running, source, picks) if was_foreshock(running, source) else None
    return begin(source, picks, events, rules)


def running_rupture(source: Hypocentre, events: list[Event]) -> Event | None:
    return next((each for each in events if not each.closed and overlap.same_rupture(each, source)), None)


def was_foreshock(event: Event, source: Hypocentre) -> bool:
    """Then the event takes on its main shock's hypocentre, and subscribers keep following one event."""
    return overlap.magnitude_before(event, source) < FORESHOCK_MAGNITUDE and event.age_s(source.time_ns) > FORESHOCK_S


def begin(source: Hypocentre, picks: list[Arrival], events: list[Event], rules: Rules) -> Event:
    events.append(Event(name_event(picks[0]), source, rules))
    return move(events[-1], source, picks)


def move(event: Event, source: Hypocentre, picks: list[Arrival]) -> Event:
    event.source, event.revision, event.footprint = source, -1, None
    event.renewed_ns, event.prolonged_s, event.successor = 0, 0.0, None
    event.claim(picks)
    return event
