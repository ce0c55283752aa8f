"""Reasons why picks that fit a hypocentre are still no local earthquake."""

import math
from collections.abc import Callable, Sequence
from itertools import compress
from statistics import median

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.core.compiled import compiled
from eewd.core.observations import PD_SHORT_CM, WINDOWS_S
from eewd.core.timeliness import SILENT_NS
from eewd.core.times import SECOND_NS, to_ns
from eewd.network.location.locate import BEST_DETECTION, Locator, onsets_s, rows_of
from eewd.network.location.travel_times import Hypocentre
from eewd.network.picks.arrivals import ONSET_STEPS, Arrival

MIN_PICKED_SHARE = 0.4  # as in ShakeAlert's EPIC
SAME_SITE_KM = 0.1
# P from a local source of any size arrives rich in frequencies above this. The mantle has absorbed a teleseism's.
DISTANT_HZ = 1.6
LOCAL_CM_S2 = 5.0  # and none shakes this hard
DRIFT_HZ = 1.35
ARRAY_KM, ARRAY_PICKS = 120.0, 8  # over such an array, a local wave's front is never flat and steep
CLEAR_SNR, CLEAR_JUMP = 5.0, 1.5  # over the noise's root mean square, and over its peak
INSTANT_NS, COMMON_KM = SECOND_NS // 5, 30.0
FAINT_CM_S2, FAINT_SNR, GRADUAL_SIGMA_S = 1.0, 150.0, 0.15
TOGETHER_PICKS, TOGETHER_S, STRAGGLING_S = 4, 0.6, 2.5
FRONTLESS_S_KM, RING_NS = 0.06, 8 * SECOND_NS
SAME_SAMPLE_NS, APART_KM = SECOND_NS // 125, 3.0
REMOTE_KM = 150.0
TELESEISM_S_KM = 0.1
SIMULTANEOUS_S_KM = 0.005


JUDGED_PICKS = 30


THINNEST = 1e-3  # stations on a line thinner than this share of its length say nothing across it

Excuses = Callable[[Arrival], bool]


def rejection_reason(
    locator: Locator, source: Hypocentre, picks: Sequence[Arrival], min_stations: int, excuses: Excuses | None = None
) -> str | None:
    judged = picks[:JUDGED_PICKS]
    sites = site_count(locator, judged)
    if sites < min_stations:
        return f"fewer than {min_stations} stations still have a sound P pick"
    if sum(arrival.expected for arrival in judged) >= min_stations:
        return None  # its P wave came under other waves, and the rise of the shaking is its evidence
    if sum(map(is_clear, judged)) < 2:
        return "its picks hardly rise above the noise"
    if reason := not_local(locator, judged):
        return reason
    if sites < min_stations + 2 and locator.paths(source, rows_of(judged)).hypocentral_km.min() > REMOTE_KM:
        return "too few stations support a source so far away"
    if len(picks) / (len(picks) + missed_stations(locator, source, picks, excuses)) < MIN_PICKED_SHARE:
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
    live = stations.watching(*place, reach_km, seed.onset_ns - SILENT_NS, but=rows[:0])
    if reach_km <= COMMON_KM:  # a wave from below comes nearly at once to close stations, but not in the same sample
        exact = {each.station for each in together if abs(each.onset_ns - seed.onset_ns) < SAME_SAMPLE_NS}
        return together if reach_km > APART_KM and len(exact) >= max(5, 0.6 * len(live)) else []
    return together if len(rows) > 0.6 * len(live) else []


def rising_noise(locator: Locator, free: Sequence[Arrival], pool: Sequence[Arrival]) -> set[Arrival]:
    """Faint picks that came over much of the network together, with no wave front: the noise rose."""
    faint = list(filter(_is_faint, free))
    if len(faint) < TOGETHER_PICKS:
        return set()
    times_s = onsets_s(faint, faint[0].onset_ns)
    apart_s = np.abs(times_s - times_s[:, None])
    counts = (apart_s < TOGETHER_S).sum(axis=1)
    middle = int(counts.argmax())
    if counts[middle] < TOGETHER_PICKS:
        return set()
    core, centre = list(compress(faint, apart_s[middle] < TOGETHER_S)), faint[middle]
    place, rows = (centre.channel.latitude, centre.channel.longitude), rows_of(core)
    offsets_km = locator.stations.offsets_km(*place, rows)
    aperture_km, slowness_s_km, _ = fit_plane_wave(offsets_km, onsets_s(core, centre.onset_ns))
    # From just below a small network P comes nearly at once too, but sharply.
    sigma_s, weakest_cm_s2 = median(each.sigma_s for each in core), min(each.strength_cm_s2 for each in core)
    gradual = aperture_km > ARRAY_KM or sigma_s > GRADUAL_SIGMA_S
    frontless = slowness_s_km < FRONTLESS_S_KM or slowness_s_km * aperture_km < 2 * sigma_s
    live = locator.stations.watching(*place, max(aperture_km, ARRAY_KM), centre.onset_ns, but=rows[:0])
    # Around a source, a ring of stations picks together some seconds after the nearest one.
    stronger = (each for each in pool if each.strength_cm_s2 > weakest_cm_s2)
    earlier = rows_of([each for each in stronger if SECOND_NS < centre.onset_ns - each.onset_ns < RING_NS])
    ring = (locator.stations.offsets_km(*place, np.setdiff1d(earlier, rows))[2] < min(aperture_km, ARRAY_KM / 2)).any()
    if gradual and frontless and not ring and len(core) >= len(live) / 3:
        return set(compress(faint, apart_s[middle] < STRAGGLING_S))
    return set()


def _is_faint(arrival: Arrival) -> bool:
    sharp = arrival.strength_cm_s2 > FAINT_SNR * arrival.pick.noise_cm_s2 and arrival.pick.sigma_s < GRADUAL_SIGMA_S
    return arrival.strength_cm_s2 < FAINT_CM_S2 and not sharp


def is_clear(arrival: Arrival) -> bool:
    return arrival.strength_cm_s2 > max(CLEAR_SNR * arrival.pick.noise_cm_s2, CLEAR_JUMP * arrival.background_cm_s2)


def site_count(locator: Locator, picks: Sequence[Arrival]) -> int:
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
    if sum(map(_lacks_high_frequencies, picks)) / len(picks) >= (0.5 if steep else 0.7):
        return "the waves lack the high frequencies of a local earthquake: a teleseism"
    return None


def _lacks_high_frequencies(arrival: Arrival) -> bool:
    """By acceleration over short-period displacement, which drift does not reach. Slow waves all read about 1.25 Hz."""
    step = max(min(arrival.steps, ONSET_STEPS) - 1, 0)
    dominant_hz = math.sqrt(arrival.strength_cm_s2 / (arrival.rows.item(step, PD_SHORT_CM) + 1e-12)) / math.tau
    # In its first instants even a steady ramp reads 0.39 / t.
    least_hz = DISTANT_HZ if arrival.strength_cm_s2 < LOCAL_CM_S2 else DRIFT_HZ
    return dominant_hz < math.hypot(least_hz, 0.5 / WINDOWS_S.item(step))


def missed_stations(
    locator: Locator, source: Hypocentre, picks: Sequence[Arrival], excuses: Excuses | None = None
) -> float:
    """How many stations were watching when P passed and did not pick it, each counted by how surely it should have.

    A station has not stayed quiet if it has a pick at the right time that `excuses` it.
    """
    stations, picked = locator.stations, rows_of(picks)
    picks = picks[:JUDGED_PICKS]
    # One quiet vault far away must not make every cheap sensor in between look deaf.
    distances_km = sorted(locator.paths(source, picked[:JUDGED_PICKS]).epicentral_km.tolist())
    farthest_km = distances_km[: max(4, round(0.7 * len(picks)))][-1]
    rows = stations.watching(source.latitude, source.longitude, 2 * farthest_km + 30, source.time_ns, picked)
    paths = locator.paths(source, rows)
    detection = locator.detection(locator.level(source, picks), rows, paths)
    counts = _count_missed(
        (paths.epicentral_km, paths.p_s, paths.tolerance_s, detection),
        (rows, stations.since_ns, stations.until_ns),
        stations.noise_cm_s2,
        1.5 * median(arrival.pick.noise_cm_s2 for arrival in picks),
        farthest_km,
        source.time_ns,
    )
    for index in counts.nonzero()[0].tolist() if excuses else ():
        due_ns = source.time_ns + to_ns(paths.p_s.item(index))
        if any(
            excuses and excuses(each)
            for each in locator.picks_near(rows.item(index), due_ns, paths.tolerance_s.item(index))
        ):
            counts[index] = 0
    return float(counts.sum())


@compiled
def _count_missed(
    paths: tuple[Floats, ...],
    watches: tuple[Integers, ...],
    noise_cm_s2: Floats,
    as_quiet_cm_s2: float,
    farthest_km: float,
    origin_ns: int,
) -> Floats:
    (epicentral_km, p_s, tolerance_s, detection), (rows, since_ns, until_ns) = paths, watches
    counts = np.zeros(len(rows))
    for index in range(len(rows)):
        row, due_ns, able = rows[index], origin_ns + int(p_s[index] * SECOND_NS), detection[index] / BEST_DETECTION
        if since_ns[row] < due_ns < until_ns[row] - SECOND_NS:
            if epicentral_km[index] < farthest_km:
                # Chance picks are faint, which must not excuse neighbours no noisier; nor may noise excuse them all.
                counts[index] = max(able, 0.7 if noise_cm_s2[row] < as_quiet_cm_s2 else 0.25)
            # Beyond the picks, only stations that it should have shaken beyond doubt.
            if able >= 1 and until_ns[row] > due_ns + int(1.5 * tolerance_s[index] * SECOND_NS):
                counts[index] = max(counts[index], 0.5)
    return counts


@compiled
def fit_plane_wave(offsets_km: Floats, times_s: Floats) -> tuple[float, float, Floats]:
    """From rows of east and north: the stations' aperture in km, the slowness in s/km, and each onset's misfit."""
    count = len(times_s)
    mean_east = mean_north = mean_s = east2 = north2 = cross = farthest2 = 0.0
    for pick in range(count):
        mean_east += offsets_km[0, pick] / count
        mean_north += offsets_km[1, pick] / count
        mean_s += times_s[pick] / count
    along_km, misfits_s = np.empty(count), np.empty(count)
    for pick in range(count):
        east, north = offsets_km[0, pick] - mean_east, offsets_km[1, pick] - mean_north
        east2, north2, cross = east2 + east**2, north2 + north**2, cross + east * north
        farthest2, misfits_s[pick] = max(farthest2, east**2 + north**2), times_s[pick] - mean_s
    # Along the stations' principal axes, the two parts of the slowness are independent.
    longest, slowness2 = math.atan2(2 * cross, east2 - north2) / 2, 0.0
    for axis in (longest, longest + math.pi / 2):
        spread = moment = 0.0
        for pick in range(count):
            east, north = offsets_km[0, pick] - mean_east, offsets_km[1, pick] - mean_north
            along_km[pick] = east * math.cos(axis) + north * math.sin(axis)
            spread, moment = spread + along_km[pick] ** 2, moment + along_km[pick] * misfits_s[pick]
        slowness = moment / spread if spread > THINNEST**2 * (east2 + north2) + 1e-12 else 0.0
        slowness2 += slowness**2
        for pick in range(count):
            misfits_s[pick] -= slowness * along_km[pick]
    for pick in range(count):
        misfits_s[pick] = abs(misfits_s[pick])
    return 2 * math.sqrt(farthest2), math.sqrt(slowness2), misfits_s
