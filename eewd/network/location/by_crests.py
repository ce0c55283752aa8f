"""A hypocentre from when and how hard the S wave shook some stations, for an earthquake whose P was not picked."""

import math
from typing import NamedTuple

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.core.geo import unproject
from eewd.core.times import SECOND_NS, to_ns
from eewd.network.location.locate import Locator
from eewd.network.location.travel_times import Hypocentre, log_decay

DEPTH_KM = 15.0  # crests cannot tell it
SIGMA_S, SIGMA_S_KM, SIGMA_LOG = 1.0, 0.01, 0.25
# Rings around the first station. Each node counts alike, so that a source must earn its distance.
_RADII_KM, _AZIMUTHS = np.geomspace(4, 200, 28)[:, None], np.linspace(0, math.tau, 48, endpoint=False)
_EAST_KM, _NORTH_KM = (_RADII_KM * np.sin(_AZIMUTHS)).ravel(), (_RADII_KM * np.cos(_AZIMUTHS)).ravel()


class CrestFit(NamedTuple):
    source: Hypocentre
    level: float  # less `log_decay`, the crest that it gives in log cm/s²
    misfits: Floats  # of each station, in sigmas


def locate_by_crests(locator: Locator, rows: Integers, times_ns: Integers, peaks_cm_s2: Floats) -> CrestFit:
    stations, travel_times, first = locator.stations, locator.travel_times, int(times_ns.argmin())
    place = stations.latitude.item(rows[first]), stations.longitude.item(rows[first])
    east_km, north_km, apart_km = stations.offsets_km(*place, rows)
    epicentral_km = np.hypot(_EAST_KM[:, None] - east_km, _NORTH_KM[:, None] - north_km)
    p_s = travel_times.p_s(epicentral_km.ravel(), DEPTH_KM).reshape(epicentral_km.shape)
    origins_s = (times_ns - times_ns[first]) / SECOND_NS - p_s * travel_times.vp_vs
    levels = np.log10(peaks_cm_s2) + log_decay(np.hypot(epicentral_km, DEPTH_KM))
    origin_s, level = origins_s.mean(axis=1), levels.mean(axis=1)
    misfits = np.hypot(
        (origins_s - origin_s[:, None]) / (SIGMA_S + SIGMA_S_KM * apart_km), (levels - level[:, None]) / SIGMA_LOG
    )
    costs = (misfits**2).sum(axis=1) / 2
    best = int(costs.argmin())
    away_km = np.hypot(_EAST_KM - _EAST_KM[best], _NORTH_KM - _NORTH_KM[best])
    source = Hypocentre(
        times_ns.item(first) + to_ns(origin_s[best]),
        *unproject(*place, _EAST_KM.item(best), _NORTH_KM.item(best)),
        DEPTH_KM,
        math.sqrt(np.average(away_km**2, weights=np.exp(costs[best] - costs))),
        float(p_s[best].min()),
    )
    return CrestFit(source, level.item(best), misfits[best])
