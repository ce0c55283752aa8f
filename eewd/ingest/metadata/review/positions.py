"""Where a channel is, from its own position, its station's, and other files."""

from collections.abc import Sequence

from eewd.core.geo import distance_km
from eewd.core.inventory import station_of
from eewd.ingest.metadata.entry import Entry, Place, Remark, UnusableEntry

_MOST_FROM_STATION_KM = 50.0
_NEAR_NULL_KM = 1000.0
_ELEVATIONS_M = (-12_000, 9000)
_UNKNOWN_ELEVATIONS_M = (-999, -9999)
_CURE = "Give its true position, here or in another file of `stations`."


class Positions:
    def __init__(self, entries: Sequence[Entry]) -> None:
        self._placed: dict[str, list[Entry]] = {}
        for entry in entries:
            if _position(entry.place):
                self._placed.setdefault(station_of(entry.channel_id), []).append(entry)
        at_null = {station_of(each.channel_id) for each in entries if each.place[:2] == (0, 0)}.difference(self._placed)
        others = (_position(own[0].place) or (0, 0) for own in self._placed.values())
        # 0, 0 is in the sea. It is the true place of a made-up network's station, and does a lone one no harm.
        self._null_is_real = len(at_null) == 1 and (
            not self._placed or any(distance_km(0, 0, *other) < _NEAR_NULL_KM for other in others)
        )

    def of(self, entry: Entry, remarks: list[Remark]) -> tuple[float, float, float]:
        """Adds to `remarks`, or raises UnusableEntry."""
        station = entry.station_place if entry.station_place and _position(entry.station_place) else None
        own, stated = _position(entry.place), None not in entry.place[:2]
        places = [entry.place, *filter(None, [entry.station_place])]
        if own and station and not entry.own_word:
            apart_km = float(distance_km(*own, *(_position(station) or own)))
            if apart_km > _MOST_FROM_STATION_KM:
                cure = "Correct the one that is wrong."
                raise UnusableEntry("a position far from its station's", cure, f"{apart_km:.0f} km")
        elif not own and (lender := station or self._elsewhere(entry)):
            own, places = _position(lender), [lender, *places]
            if stated and station:
                remarks.append(Remark("repaired", "a placeholder for its position; its station's is used", _CURE))
        elif not own and self._null_is_real and any(place[:2] == (0, 0) for place in places):
            own = 0.0, 0.0
            if not self._placed:
                remarks.append(Remark("used", "a position of 0, 0", _CURE))
        if own is None:
            detail = f"{entry.place.latitude:g}, {entry.place.longitude:g}" if stated else ""
            raise UnusableEntry("a missing or impossible position", _CURE, detail)
        return *own, _elevation_m(places, remarks)

    def _elsewhere(self, entry: Entry) -> Place | None:
        """RESP has no positions, and one channel may lack what its neighbours have."""
        others = self._placed.get(station_of(entry.channel_id), ())
        current = [other for other in others if other.start_ns < entry.end_ns and entry.start_ns < other.end_ns]
        return max(current, key=lambda other: other.start_ns).place if current else None


def _position(place: Place) -> tuple[float, float] | None:
    latitude, longitude, _ = place
    if latitude is None or longitude is None or abs(latitude) > 90 or not -180 <= longitude <= 360:
        return None
    return (latitude, longitude - 360 if longitude > 180 else longitude) if latitude or longitude else None


def _elevation_m(places: list[Place], remarks: list[Remark]) -> float:
    stated = [place.elevation_m for place in places if place.elevation_m is not None]
    least, most = _ELEVATIONS_M
    possible = [each for each in stated if least <= each <= most and each not in _UNKNOWN_ELEVATIONS_M]
    if stated[:1] != possible[:1]:
        fault = f"a placeholder for its elevation; {'its station gives one' if possible else 'sea level is used'}"
        remarks.append(Remark("repaired", fault, "Give its true elevation.", f"{stated[0]:g} m"))
    return possible[0] if possible else 0.0
