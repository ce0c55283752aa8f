"""A hypocentre, and how far and how long its waves travel to the stations."""

import math
from dataclasses import dataclass

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.core.compiled import compiled
from eewd.network.stations import Stations, project_km
from eewd.network.travel_times import TOPOGRAPHY_KM_S, TravelTimes, look_up_s


@dataclass(frozen=True, slots=True)
class Hypocentre:
    time_ns: int
    latitude: float
    longitude: float
    depth_km: float
    uncertainty_km: float
    nearest_s: float = 0.0  # the travel time to its nearest pick


@dataclass(slots=True)
class Paths:
    """From a hypocentre to some stations."""

    epicentral_km: Floats
    hypocentral_km: Floats
    p_s: Floats
    s_s: Floats
    tolerance_s: Floats  # how far a P pick may lie from `p_s`


def trace(source: Hypocentre, rows: Integers, stations: Stations, times: TravelTimes) -> Paths:
    numbers = source.latitude, source.longitude, source.depth_km, source.uncertainty_km, source.nearest_s
    epicentral_km, hypocentral_km, p_s, tolerance_s = _trace(
        numbers, rows, stations.directions, stations.elevation_km, times.table_s
    )
    return Paths(epicentral_km, hypocentral_km, p_s, p_s * times.vp_vs, tolerance_s)


@compiled
def _trace(
    source: tuple[float, ...], rows: Integers, directions: Floats, elevation_km: Floats, table_s: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    latitude, longitude, depth_km, uncertainty_km, nearest_s = source
    epicentral_km = project_km(latitude, longitude, directions, rows)[2]
    p_s = look_up_s(table_s, epicentral_km, depth_km)
    hypocentral_km, tolerance_s = np.empty(len(rows)), np.empty(len(rows))
    for index in range(len(rows)):
        hypocentral_km[index] = math.sqrt(epicentral_km[index] ** 2 + depth_km**2)
        p_s[index] += elevation_km[rows[index]] / TOPOGRAPHY_KM_S
        # By how much farther than the nearest pick: else a remote source would fit anything.
        beyond_s = abs(p_s[index] - nearest_s)
        tolerance_s[index] = 1.1 + 0.09 * beyond_s + min(min(uncertainty_km, 30) / 10, 0.15 * beyond_s)
    return epicentral_km, hypocentral_km, p_s, tolerance_s
