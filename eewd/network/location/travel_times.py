"""How far and how long waves travel from a hypocentre, in flat layers, and roughly how much they weaken."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eewd.core.arrays import Floats, Integers, Value
from eewd.core.compiled import compiled
from eewd.network.stations import Stations, project_km

DEPTHS_KM = np.array([2.0, 5, 8, 11, 14, 18, 23, 30, 40, 55, 80, 120])
MAX_DISTANCE_KM = 2000
_DISTANCES_KM = np.arange(MAX_DISTANCE_KM + 1.0)
TOPOGRAPHY_KM_S = 5.5


class TravelTimes:
    def __init__(self, layers: Sequence[tuple[float, float]], vp_vs: float) -> None:
        """Each layer is the depth of its top in km and its P velocity in km/s."""
        tops_km, vp_km_s = np.array(layers, np.float64).T
        self.table_s = np.column_stack([_first_arrivals(tops_km, vp_km_s, depth_km) for depth_km in DEPTHS_KM])
        self.vp_vs = vp_vs

    def p_s(self, epicentral_km: Floats, depth_km: float) -> Floats:
        return look_up_s(self.table_s, np.ascontiguousarray(epicentral_km, np.float64), float(depth_km))


@compiled
def look_up_s(table_s: Floats, epicentral_km: Floats, depth_km: float) -> Floats:
    """The table has a row for each km, and a column for each of `DEPTHS_KM`."""
    upper = 0
    while upper < len(DEPTHS_KM) - 2 and DEPTHS_KM[upper + 1] <= depth_km:
        upper += 1
    deeper = min(max((depth_km - DEPTHS_KM[upper]) / (DEPTHS_KM[upper + 1] - DEPTHS_KM[upper]), 0.0), 1.0)
    times_s = np.empty(len(epicentral_km))
    for index in range(len(times_s)):
        whole = min(max(int(epicentral_km[index]), 0), MAX_DISTANCE_KM - 1)
        near_s = table_s[whole, upper] + deeper * (table_s[whole, upper + 1] - table_s[whole, upper])
        far_s = table_s[whole + 1, upper] + deeper * (table_s[whole + 1, upper + 1] - table_s[whole + 1, upper])
        times_s[index] = near_s + min(epicentral_km[index] - whole, 1.0) * (far_s - near_s)
    return times_s


def _first_arrivals(tops_km: Floats, vp_km_s: Floats, depth_km: float) -> Floats:
    thickness_km = np.diff(tops_km, append=np.inf)
    above_km = np.clip(depth_km - tops_km, 0, thickness_km)
    crossed = above_km > 0
    # The direct wave, by shooting rays from the vertical to nearly horizontal in the fastest layer that it crosses.
    slowness = np.sin(np.arctan(np.append(0, np.geomspace(1e-2, 1e4, 300))))[:, None] / vp_km_s[crossed].max()
    sine = slowness * vp_km_s[crossed]
    path_km = above_km[crossed] / np.sqrt(1 - sine**2)
    times_s = np.interp(_DISTANCES_KM, (path_km * sine).sum(axis=1), (path_km / vp_km_s[crossed]).sum(axis=1))
    for layer in np.flatnonzero(tops_km >= depth_km):
        sine = vp_km_s[:layer] / vp_km_s[layer]
        if (sine < 1).all():
            legs_km, cosine = 2 * thickness_km[:layer] - above_km[:layer], np.sqrt(1 - sine**2)
            head_s = _DISTANCES_KM / vp_km_s[layer] + (legs_km * cosine / vp_km_s[:layer]).sum()
            times_s = np.where((legs_km * sine / cosine).sum() <= _DISTANCES_KM, np.minimum(times_s, head_s), times_s)
    return np.asarray(times_s)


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

    def by_station(self) -> list[list[float]]:
        """Each one's epicentral and hypocentral distance, and its P and S travel time."""
        return list(np.array([self.epicentral_km, self.hypocentral_km, self.p_s, self.s_s]).T.tolist())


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


def log_decay(hypocentral_km: Value) -> Value:
    """Roughly how much peak acceleration falls with distance. It weighs evidence, and enters no magnitude."""
    # The natural logarithm is the quicker.
    return 1.3 / math.log(10) * np.log(hypocentral_km + 5) + 0.003 * hypocentral_km  # type: ignore[no-any-return]


compiled_log_decay = compiled(log_decay)
