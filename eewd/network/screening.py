"""Reasons why picks that fit a hypocentre are still no local earthquake."""

import math
from collections.abc import Sequence

import numpy as np

from eewd.core.observations import PD_SHORT_CM, WINDOWS_S
from eewd.core.times import SECOND_NS
from eewd.network.arrivals import ONSET_STEPS, Arrival
from eewd.network.locate import BEST_DETECTION, Hypocentre, Locator, onsets_s, rows_of
from eewd.network.quantiles import median

MIN_PICKED_SHARE = 0.4  # as in ShakeAlert's EPIC
SAME_SITE_KM = 0.1
JUDGED_PICKS = 30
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


def objection(locator: Locator, source: Hypocentre, picks: Sequence[Arrival], min_stations: int) -> str | None:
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
    if len(picks) / (len(picks) + missed_stations(locator, source, picks)) < MIN_PICKED_SHARE:
        return "most stations that should have felt it stayed quiet"
    return None


def common_fault(locator: Locator, seed: Arrival, pool: Sequence[Arrival]) -> list[Arrival]:
    """The picks of the seed's instant, if they are most stations of a wide area: a ring of those fits a source."""
    together = [each for each in pool if abs(each.onset_ns - seed.onset_ns) < INSTANT_NS]
    stations, rows = locator.stations, np.array(list({each.station for each in together}))
    if len(rows) < 5:
        return []
    live = stations.live(seed.onset_ns)
    apart_km = stations.offsets_km(seed.channel.latitude, seed.channel.longitude, np.concatenate([rows, live]))[2]
    reach_km = apart_km[: len(rows)].max()
    return together if reach_km > COMMON_KM and len(rows) > 0.6 * (apart_km[len(rows) :] <= reach_km).sum() else []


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
    offsets_km = locator.stations.offsets_km(picks[0].channel.latitude, picks[0].channel.longitude, rows_of(picks))[
        :2
    ].T
    offsets_km -= offsets_km.sum(axis=0) / len(picks)
    times_s = onsets_s(picks, picks[0].onset_ns)
    aperture_km = 2 * float(np.hypot(*offsets_km.T).max())
    if aperture_km > 20 and times_s.max() - times_s.min() < min(SIMULTANEOUS_S_KM * aperture_km, 0.3):
        return "the stations triggered in the same instant, as no wave could make them"
    times_s -= times_s.sum() / len(picks)
    slowness = np.linalg.lstsq(offsets_km, times_s, rcond=1e-3)[0]
    misfit_s = median(np.abs(times_s - offsets_km @ slowness).tolist())
    steep = float(np.hypot(*slowness)) < TELESEISM_S_KM and misfit_s < 0.7
    if steep and aperture_km > ARRAY_KM and len(picks) >= ARRAY_PICKS and misfit_s < 0.3:
        return "the wave crossed the network faster than a local one can: a teleseism"
    dull = sum(map(_is_dull, picks)) / len(picks)
    if dull >= (0.5 if steep else 0.7):
        return "the waves lack the high frequencies of a local earthquake: a teleseism"
    return None


def _is_dull(arrival: Arrival) -> bool:
    """By acceleration over short-period displacement, which drift does not reach. Slow waves all read about 1.25 Hz."""
    step = max(min(arrival.steps, ONSET_STEPS) - 1, 0)
    dominant_hz = math.sqrt(arrival.strength_cm_s2 / (float(arrival.rows[step, PD_SHORT_CM]) + 1e-12)) / math.tau
    # In its first instants even a steady ramp reads 0.39 / t.
    least_hz = DISTANT_HZ if arrival.strength_cm_s2 < LOCAL_CM_S2 else DRIFT_HZ
    return dominant_hz < math.hypot(least_hz, 0.5 / WINDOWS_S[step])


def missed_stations(locator: Locator, source: Hypocentre, picks: Sequence[Arrival]) -> float:
    """How many stations were watching when P passed and did not pick it, each counted by how surely it should have."""
    stations, picked = locator.stations, rows_of(picks)
    picks = picks[:JUDGED_PICKS]
    # One quiet vault far away must not make every cheap sensor in between look deaf.
    farthest_km = np.sort(locator.paths(source, rows_of(picks)).epicentral_km)[: max(4, round(0.7 * len(picks)))][-1]
    rows = stations.watching(source.latitude, source.longitude, 2 * farthest_km + 30, source.time_ns, picked)
    paths = locator.paths(source, rows)
    due_ns = source.time_ns + (paths.p_s * SECOND_NS).astype(np.int64)
    watched = (stations.since_ns[rows] < due_ns) & (stations.until_ns[rows] > due_ns + SECOND_NS)
    able = locator.detection(locator.level(source, picks), rows, paths) / BEST_DETECTION
    # Chance picks are faint, which must not excuse neighbours that are no noisier; nor may noise excuse them all.
    as_quiet = stations.noise_cm_s2[rows] < median(arrival.pick.noise_cm_s2 for arrival in picks) * 1.5
    inside = np.maximum(able, np.where(as_quiet, 0.7, 0.25)) * (paths.epicentral_km < farthest_km)
    # Beyond the picks, only stations that it should have shaken beyond doubt.
    overdue = stations.until_ns[rows] > due_ns + (1.5 * paths.tolerance_s * SECOND_NS).astype(np.int64)
    beyond = 0.5 * (able >= 1) * overdue
    return float(np.maximum(inside, beyond)[watched].sum())
