"""Reasons why picks that fit a hypocentre are still no local earthquake."""

import math
from collections.abc import Sequence
from statistics import median

import numpy as np

from eewd.core.observations import PD_SHORT_CM, WINDOWS_S
from eewd.core.times import SECOND_NS
from eewd.network.arrivals import ONSET_STEPS, Arrival
from eewd.network.locate import Locator, onsets_s, rows_of
from eewd.network.paths import Hypocentre
from eewd.network.plane_wave import fit_plane_wave
from eewd.network.silence import JUDGED_PICKS, missed_stations
from eewd.network.stations import LIVE_NS

MIN_PICKED_SHARE = 0.4  # as in ShakeAlert's EPIC
SAME_SITE_KM = 0.1
# P from a local source of any size arrives rich in frequencies above this. The mantle has absorbed a teleseism's.
DISTANT_HZ = 1.6
LOCAL_CM_S2 = 5.0  # and none shakes this hard
DRIFT_HZ = 1.35
ARRAY_KM, ARRAY_PICKS = 120.0, 8  # over such an array, a local wave's front is never flat and steep
CLEAR_SNR = 5.0
INSTANT_NS, COMMON_KM = SECOND_NS // 5, 30.0
REMOTE_KM = 150.0
TELESEISM_S_KM = 0.1
SIMULTANEOUS_S_KM = 0.005


def objection(
    locator: Locator, source: Hypocentre, picks: Sequence[Arrival], min_stations: int, declared: bool = False
) -> str | None:
    judged = picks[:JUDGED_PICKS]
    sites = _site_count(locator, judged)
    if sites < min_stations:
        return f"fewer than {min_stations} stations still have a sound P pick"
    if sum(arrival.strength_cm_s2 > CLEAR_SNR * arrival.pick.noise_cm_s2 for arrival in judged) < 2:
        return "its picks hardly rise above the noise"
    if reason := not_local(locator, judged):
        return reason
    if sites < min_stations + 2 and locator.paths(source, rows_of(judged)).hypocentral_km.min() > REMOTE_KM:
        return "too few stations support a source so far away"
    if len(picks) / (len(picks) + missed_stations(locator, source, picks, declared)) < MIN_PICKED_SHARE:
        return "most stations that should have felt it stayed quiet"
    return None


def common_fault(locator: Locator, seed: Arrival, pool: Sequence[Arrival]) -> list[Arrival]:
    """The picks of the seed's instant, if they are most stations of a wide area: a ring of those fits a source."""
    together = [each for each in pool if abs(each.onset_ns - seed.onset_ns) < INSTANT_NS]
    stations, rows = locator.stations, np.array(list({each.station for each in together}))
    if len(rows) < 5:
        return []
    place = seed.channel.latitude, seed.channel.longitude
    reach_km = stations.offsets_km(*place, rows)[2].max()
    live = stations.watching(*place, reach_km, seed.onset_ns - LIVE_NS, but=rows[:0])
    return together if reach_km > COMMON_KM and len(rows) > 0.6 * len(live) else []


def _site_count(locator: Locator, picks: Sequence[Arrival]) -> int:
    """Sensors in one building feel the same slammed door, and count once."""
    if not picks:
        return 0
    east_km, north_km, _ = locator.stations.offsets_km(
        picks[0].channel.latitude, picks[0].channel.longitude, rows_of(picks)
    )
    together = (east_km - east_km[:, None]) ** 2 + (north_km - north_km[:, None]) ** 2 < SAME_SITE_KM**2
    return int(np.count_nonzero(together.argmax(axis=1) == np.arange(len(picks))))


def not_local(locator: Locator, picks: Sequence[Arrival]) -> str | None:
    """What can be said against the picks without a hypocentre."""
    offsets_km = locator.stations.offsets_km(picks[0].channel.latitude, picks[0].channel.longitude, rows_of(picks))
    onsets = onsets_s(picks, picks[0].onset_ns)
    aperture_km, slowness_s_km, misfits_s = fit_plane_wave(offsets_km, onsets)
    times_s, misfit_s = onsets.tolist(), median(misfits_s.tolist())
    if aperture_km > 20 and max(times_s) - min(times_s) < min(SIMULTANEOUS_S_KM * aperture_km, 0.3):
        return "the stations triggered in the same instant, as no wave could make them"
    steep = slowness_s_km < TELESEISM_S_KM and misfit_s < 0.7
    if steep and aperture_km > ARRAY_KM and len(picks) >= ARRAY_PICKS and misfit_s < 0.3:
        return "the wave crossed the network faster than a local one can: a teleseism"
    if sum(map(_is_dull, picks)) / len(picks) >= (0.5 if steep else 0.7):
        return "the waves lack the high frequencies of a local earthquake: a teleseism"
    return None


def _is_dull(arrival: Arrival) -> bool:
    """By acceleration over short-period displacement, which drift does not reach. Slow waves all read about 1.25 Hz."""
    step = max(min(arrival.steps, ONSET_STEPS) - 1, 0)
    dominant_hz = math.sqrt(arrival.strength_cm_s2 / (arrival.rows.item(step, PD_SHORT_CM) + 1e-12)) / math.tau
    # In its first instants even a steady ramp reads 0.39 / t.
    least_hz = DISTANT_HZ if arrival.strength_cm_s2 < LOCAL_CM_S2 else DRIFT_HZ
    return dominant_hz < math.hypot(least_hz, 0.5 / WINDOWS_S.item(step))
