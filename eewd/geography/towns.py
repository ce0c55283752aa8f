"""A point in words, by a town that people know; and the towns for a map."""

import math
from functools import lru_cache

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.core.geo import EARTH_RADIUS_KM, project_km
from eewd.geography.gazetteer import Gazetteer, load_gazetteer

REACHES_KM = (60.0, 200.0, 1000.0)
# How much farther away a larger town may be, and still be chosen. Any within a few kilometres is about as near.
POPULATIONS, FARTHER, NEAR_KM = (1e3, 2e4, 2e7), (1.0, 4.5, 18.0), 5.0
_CELLS = 40  # along each side of a map
_KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)
_COMPASS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")


@lru_cache(maxsize=64)  # most of an event's messages repeat its epicentre
def place_name(latitude: float, longitude: float) -> str | None:
    """Like "17 km NNE of Ridgecrest, US". None where no town is within 1,000 km."""
    towns = load_gazetteer()
    for reach_km in REACHES_KM:
        rise = reach_km / _KM_PER_DEGREE
        run = rise / math.cos(math.radians(min(abs(latitude) + rise, 90)))
        rows = _within(towns, latitude, longitude, rise, run)
        distances_km = np.hypot(*project_km(latitude, longitude, *_positions(towns, rows)))
        if (near := distances_km <= reach_km).any():
            fame = np.exp(np.interp(np.log1p(towns.populations[rows[near]]), np.log(POPULATIONS), np.log(FARTHER)))
            return _from_town(
                towns, int(rows[near][np.argmin((distances_km[near] + NEAR_KM) / fame)]), latitude, longitude
            )
    return None


def towns_around(latitude: float, longitude: float, nearest_degrees: float, widest_degrees: float) -> dict[str, object]:
    """For maps that reach between these distances: the largest town in each cell, at each scale. The largest first."""
    towns, found, reach = load_gazetteer(), [], nearest_degrees
    while reach < 3 * widest_degrees:
        rows = _within(towns, latitude, longitude, reach, reach)
        rows = rows[np.argsort(-towns.populations[rows], kind="stable")]
        cells = np.floor(np.array(_positions(towns, rows)) * _CELLS / (2 * reach))
        found.append(rows[np.unique(cells, axis=1, return_index=True)[1]])
        reach *= 3
    rows = np.unique(np.concatenate(found))
    rows = rows[np.argsort(-towns.populations[rows], kind="stable")]
    latitudes, longitudes = _positions(towns, rows)
    return {
        "names": [towns.name(row) for row in rows.tolist()],
        "latitudes": latitudes.round(3).tolist(),
        "longitudes": ((longitudes - longitude + 180) % 360 - 180 + longitude).round(3).tolist(),
    }


def _within(towns: Gazetteer, latitude: float, longitude: float, rise_degrees: float, run_degrees: float) -> Integers:
    band = np.array([latitude - rise_degrees, latitude + rise_degrees], np.float32)
    first, stop = towns.latitudes.searchsorted(band)
    apart = np.abs(towns.longitudes[first:stop] - ((longitude + 180) % 360 - 180))
    return np.asarray(first + np.flatnonzero((apart <= run_degrees) | (apart >= 360 - run_degrees)))


def _positions(towns: Gazetteer, rows: Integers) -> tuple[Floats, Floats]:
    return towns.latitudes[rows].astype(float), towns.longitudes[rows].astype(float)


def _from_town(towns: Gazetteer, row: int, latitude: float, longitude: float) -> str:
    town = f"{towns.name(row)}, {towns.countries[row].decode()}"
    centre = towns.latitudes.item(row), towns.longitudes.item(row)
    (east_km,), (north_km,) = project_km(*centre, np.array([latitude]), np.array([longitude]))
    if (distance_km := math.hypot(east_km, north_km)) < 1:
        return town
    point = round(math.atan2(east_km, north_km) / math.tau * len(_COMPASS))
    return f"{distance_km:.0f} km {_COMPASS[point % len(_COMPASS)]} of {town}"
