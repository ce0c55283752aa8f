"""How soon a network could alert, by where the earthquake is.

An alert waits for the P wave to reach enough stations, for their data to arrive, and for a first measurement. Until
then the S wave spreads unannounced: the circle that it has covered is the blind zone. The earthquake is taken to be
large enough for the nearest stations to pick.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.geo import project_km
from eewd.network.location.travel_times import MAX_DISTANCE_KM, TravelTimes

DEPTH_KM = 10.0
MEASURING_S = 0.5  # of the last station's P wave
_STEPS = 121  # odd, so that the place itself is a point of the grid


class StationDelay(NamedTuple):
    latitude: float
    longitude: float
    latency_s: float


@dataclass(frozen=True)
class Coverage:
    """Each grid has a value for every epicentre, by north and then east of the place."""

    place: tuple[float, float]
    axis_km: Floats
    stations_km: tuple[Floats, Floats]  # east and north
    alert_s: Floats  # after the origin
    blind_km: Floats  # the radius of the blind zone
    warning_s: Floats  # from the alert until S reaches the place

    @property
    def distance_km(self) -> Floats:
        return np.hypot(*np.meshgrid(self.axis_km, self.axis_km))


def coverage_of(
    stations: Sequence[StationDelay], needed: int, place: tuple[float, float], radius_km: float, times: TravelTimes
) -> Coverage:
    latitudes, longitudes, latencies_s = np.array(stations).T
    east_km, north_km = project_km(*place, latitudes, longitudes)
    axis_km = np.linspace(-radius_km, radius_km, _STEPS)
    distances_km = np.arange(MAX_DISTANCE_KM + 1.0)
    p_s = times.p_s(distances_km, DEPTH_KM)
    alert_s = np.empty((_STEPS, _STEPS))
    for row, epicentre_north_km in enumerate(axis_km):
        apart_km = np.hypot(axis_km[:, None] - east_km, epicentre_north_km - north_km)
        heard_s = np.interp(apart_km, distances_km, p_s) + latencies_s
        alert_s[row] = np.partition(heard_s, needed - 1)[:, needed - 1] + MEASURING_S
    s_s = p_s * times.vp_vs
    s_at_place_s = np.interp(np.hypot(*np.meshgrid(axis_km, axis_km)), distances_km, s_s)
    blind_km = np.interp(alert_s, s_s, distances_km)
    return Coverage(place, axis_km, (east_km, north_km), alert_s, blind_km, s_at_place_s - alert_s)


def describe(coverage: Coverage) -> list[str]:
    middle, radius_km = (_STEPS // 2, _STEPS // 2), coverage.axis_km[-1]
    distance_km = coverage.distance_km
    within = distance_km <= radius_km
    alert_s, blind_km = (np.percentile(grid[within], [5, 95]) for grid in (coverage.alert_s, coverage.blind_km))
    lines = [
        f"An earthquake {DEPTH_KM:g} km under the place would alert after about {coverage.alert_s[middle]:.0f} s, "
        f"with a blind zone of {coverage.blind_km[middle]:.0f} km around it.",
        f"For nine in ten epicentres within {radius_km:g} km, that is {alert_s[0]:.0f} to {alert_s[1]:.0f} s, "
        f"and {blind_km[0]:.0f} to {blind_km[1]:.0f} km.",
    ]
    unwarned = within & (coverage.warning_s <= 0)
    if unwarned[within].all():
        return [*lines, f"The place would have no warning of any earthquake within {radius_km:g} km."]
    farthest_km = distance_km[unwarned].max(initial=0)
    reach = f"Some earthquakes as far as {farthest_km:.0f} km away would give it none." if unwarned.any() else ""
    most_s = coverage.warning_s[within].max()
    return [*lines, f"The place would have up to {most_s:.0f} s of warning. {reach}".rstrip()]
