"""The same readings, if the source is nearer than it has been located.

Under close stations in a slow crust, the first few picks often put a small, shallow earthquake many times too far away.
Sized from there alone, it would look large.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from eewd.core.geo import distance_km
from eewd.core.times import SECOND_NS
from eewd.network.magnitude.amplitudes import NEAREST_KM, S_MINUS_P_SHARE
from eewd.network.picks.readings import Reading

SHALLOWEST_KM = 2.0
# Shares of the way from the hypocentre to just under the first station, and the stretch of it that each stands for.
SHARES, EDGES = (0.5, 0.8, 1.0), (0.3, 0.67, 0.9, math.inf)
SCALE_OF_UNCERTAINTY = 0.6  # `uncertainty_km` holds 80% of the epicentre's chance
FASTEST_KM_S, PICK_SLACK_S = 7.5, 0.4
SLOWEST_S_S_KM = 0.25  # S minus P, in a caldera or a deep basin
MOST_WITHOUT_S = 4
LEAST_CHANCE = 0.002
LEAST_CHANGE = 0.8  # of the median distance: less would hardly move the magnitude


def nearer_sources(readings: Sequence[Reading], uncertainty_km: float) -> Iterator[tuple[float, list[Reading]]]:
    """Of each that matters, the nearest last: its chance by the location, and the readings as seen from it."""
    first = min(readings, key=lambda reading: reading.arrival.onset_ns)
    way_km = math.hypot(first.epicentral_km, first.depth_km - SHALLOWEST_KM)
    scores = [edge * way_km / (SCALE_OF_UNCERTAINTY * uncertainty_km + 1e-9) + 1e-9 for edge in EDGES[:-1]]
    beyond = [0.5 - score / (2 * math.sqrt(2 + score**2)) for score in scores]  # Student's t, two degrees
    usual_km = median(reading.epicentral_km for reading in readings)
    if beyond[0] < LEAST_CHANCE or first.hypocentral_km < (1 - LEAST_CHANGE) * usual_km:
        return
    here = first.arrival.channel
    apart_km = [
        distance_km(here.latitude, here.longitude, each.arrival.channel.latitude, each.arrival.channel.longitude)
        for each in readings
    ]
    located_km = _median_km([reading.hypocentral_km for reading in readings])
    for share, (near, far) in zip(SHARES, pairwise([*beyond, 0.0]), strict=True):
        if near - far >= LEAST_CHANCE:
            epicentral_km = [
                _epicentral_km(each, km, first, share) for each, km in zip(readings, apart_km, strict=True)
            ]
            depth_km = first.depth_km + share * (SHALLOWEST_KM - first.depth_km)
            hypocentral_km = [math.hypot(km, depth_km) for km in epicentral_km]
            if _median_km(hypocentral_km) < LEAST_CHANGE * located_km and _is_possible(readings, hypocentral_km):
                yield near - far, list(map(_moved, readings, epicentral_km, hypocentral_km))


def _is_possible(readings: Sequence[Reading], hypocentral_km: Sequence[float]) -> bool:
    """Unless P came sooner than it could from there, or S has not come when it must have."""
    pairs = list(zip(readings, hypocentral_km, strict=True))
    first, first_km = min(pairs, key=lambda pair: pair[0].arrival.onset_ns)
    too_soon = sum(
        (each.arrival.onset_ns - first.arrival.onset_ns) / SECOND_NS + PICK_SLACK_S < (km - first_km) / FASTEST_KM_S
        for each, km in pairs
    )
    without_s = sum(each.p_only and each.peaks["p_short"].window_s > SLOWEST_S_S_KM * km + 1 for each, km in pairs)
    return too_soon < len(pairs) / 3 and without_s <= min(len(pairs) / 2, MOST_WITHOUT_S)


def _median_km(hypocentral_km: Sequence[float]) -> float:
    return math.hypot(median(hypocentral_km), NEAREST_KM)


def _epicentral_km(reading: Reading, apart_km: float, first: Reading, share: float) -> float:
    """By Stewart's theorem, in the triangle of the epicentre, the first station and this one."""
    square = (1 - share) * (reading.epicentral_km**2 - share * first.epicentral_km**2) + share * apart_km**2
    return math.sqrt(max(square, 0.0))


def _moved(reading: Reading, epicentral_km: float, hypocentral_km: float) -> Reading:
    s_s = reading.s_s * hypocentral_km / reading.hypocentral_km
    sooner_s = S_MINUS_P_SHARE * (reading.s_s - s_s)
    peaks = {
        measure: replace(peak, window_s=peak.window_s + sooner_s) if measure.startswith("train") else peak
        for measure, peak in reading.peaks.items()
    }
    return replace(reading, epicentral_km=epicentral_km, hypocentral_km=hypocentral_km, s_s=s_s, peaks=peaks)
