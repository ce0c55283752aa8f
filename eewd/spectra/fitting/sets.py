"""Which earthquakes share enough stations to be inverted together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from eewd.spectra.measuring.records import MIN_RECORDS, RecordedEarthquake

MIN_EVENTS = 3  # at a station


@dataclass(frozen=True)
class EventSet:
    events: Sequence[RecordedEarthquake]
    stations: Sequence[str]  # those that recorded enough of them


def connected_sets(events: Sequence[RecordedEarthquake]) -> list[EventSet]:
    """Sets with no station in common have no level in common, and are inverted apart."""
    links = {event: {record.station for record in event.records} for event in events}
    while True:
        # An earthquake that is given in two folders tells nothing new about its stations.
        seen = {(event.quake, station) for event, stations in links.items() for station in stations}
        busy = {station for station, count in Counter(station for _, station in seen).items() if count >= MIN_EVENTS}
        kept = {event: stations & busy for event, stations in links.items() if len(stations & busy) >= MIN_RECORDS}
        if kept == links:
            break
        links = kept
    sets = []
    while links:
        stations: set[str] = set()
        reached = next(iter(links.values()))
        while reached != stations:
            stations = reached
            reached = stations.union(*(linked for linked in links.values() if linked & stations))
        sets.append(EventSet([event for event, linked in links.items() if linked & stations], sorted(stations)))
        links = {event: linked for event, linked in links.items() if not linked & stations}
    return sets
