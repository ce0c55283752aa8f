"""When an event's shaking has passed every place that its message warns."""

from datetime import datetime, timedelta

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.geo import project_km
from eewd.core.messages import EventMessage
from eewd.network.rupture.scaling import SLOW_RUPTURE_KM_S, duration_s
from eewd.shaking.prediction import s_travel_s

FELT_INTENSITY = 3
CODA_S, CODA_SHARE = 15.0, 0.3  # after the last S wave: a fixed part, and a share of its travel time


def felt_radius_km(message: EventMessage) -> float | None:
    """Of the area that an alert is for."""
    radii = message.shaking.radii if message.shaking else ()
    return next((each.radius_km for each in radii if each.intensity == FELT_INTENSITY), None)


def all_clear_time(message: EventMessage) -> datetime:
    """The S wave from the rupture's last instant has then left the area where it is felt."""
    origin, contours = message.origin, message.shaking.contours if message.shaking else ()
    edge = [
        point for each in contours if each.intensity == FELT_INTENSITY for part in each.polygons for point in part[0]
    ]
    longitudes, latitudes = np.reshape(edge, (-1, 2)).T
    edge_km = np.hypot(*project_km(origin.latitude, origin.longitude, latitudes, longitudes))
    (crossing_s,) = s_travel_s(origin, edge_km.max(initial=felt_radius_km(message) or 0.0, keepdims=True)).tolist()
    return message.origin.time + timedelta(seconds=crossing_s + duration_s(min(message.magnitude.value, 10)))


def shaking_lasts_s(message: EventMessage, travel_s: Floats) -> Floats:
    """After the first S wave, at places that it took this long to reach."""
    source_s = duration_s(min(message.magnitude.value + message.magnitude.sigma, 9))
    if message.rupture:
        source_s = max(source_s, message.rupture.length_km / SLOW_RUPTURE_KM_S)
    return source_s + CODA_S + CODA_SHARE * travel_s
