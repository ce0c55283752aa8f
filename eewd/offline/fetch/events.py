"""Look an earthquake up in a data centre's catalogue."""

import io
import logging
import warnings
from collections.abc import Mapping
from urllib.parse import urlsplit

from eewd.core.errors import InputError
from eewd.core.times import to_ns
from eewd.offline.fetch.client import DataCentre, Failed, RetryPolicy, plain
from eewd.offline.fetch.replies import parse_xml
from eewd.offline.fetch.selection import TimeSpan, circle
from eewd.recording.event_file import CatalogueEntry

_SEARCH_S = 60.0
_SEARCH_KM = 100.0
_EARTHSCOPE_HOSTS = ("service.earthscope.org", "service.iris.edu")

log = logging.getLogger(__name__)


def open_catalogue(name: str, retry_policy: RetryPolicy) -> DataCentre:
    centre = DataCentre(name, retry_policy)
    if urlsplit(centre.url).hostname not in _EARTHSCOPE_HOSTS:
        return centre
    log.info("EarthScope's event service has ended, so the USGS is asked in its place. Its event ids differ.")
    return DataCentre("USGS", retry_policy)


def event_by_id(catalogue: DataCentre, event_id: str) -> CatalogueEntry:
    if found := _events(catalogue, {"eventid": event_id}):
        return found[0]
    raise InputError(
        f"{catalogue.name} knows no located event {event_id!r}. Check the id, or name its owner with --catalogue."
    )


def event_near(catalogue: DataCentre, guess: CatalogueEntry) -> CatalogueEntry:
    """The largest one close to a time and a place."""
    window = TimeSpan(guess.time_ns - to_ns(_SEARCH_S), guess.time_ns + to_ns(_SEARCH_S))
    if found := _events(catalogue, {**window.query(), **circle(guess.latitude, guess.longitude, _SEARCH_KM)}):
        return max(found, key=lambda event: event.magnitude or 0.0)
    raise InputError(
        f"{catalogue.name} knows no event within {_SEARCH_S:g} s and {_SEARCH_KM:g} km. "
        "Check the time, which is UTC, or leave --catalogue out."
    )


def _events(catalogue: DataCentre, query: Mapping[str, object]) -> list[CatalogueEntry]:
    try:
        return catalogue.get("event", query, _parse_quakeml) or []
    except Failed as failure:
        raise InputError(
            f"The catalogue of {catalogue.name} gave no event: {failure}. "
            "Name another with --catalogue, or give --time and --epicentre alone."
        ) from None


def _parse_quakeml(content: bytes) -> list[CatalogueEntry]:
    import obspy

    parse_xml("quakeml", content)
    try:
        with warnings.catch_warnings(action="ignore"):  # about identifiers and fields that are not used here
            events = obspy.read_events(io.BytesIO(content), format="QUAKEML")
    except Exception:  # ObsPy raises the bare class
        raise Failed("its QuakeML cannot be read") from None
    entries = []
    for event in events:
        origin = event.preferred_origin() or next(iter(event.origins), None)
        size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        if origin and origin.time and origin.latitude is not None and origin.longitude is not None:
            entries.append(
                CatalogueEntry(
                    origin.time.ns,
                    float(origin.latitude),
                    float(origin.longitude),
                    None if origin.depth is None else origin.depth / 1000,
                    size.mag if size else None,
                    plain(size.magnitude_type) if size and size.magnitude_type else None,
                )
            )
    return [entry for entry in entries if entry.is_possible()]
