"""The stations that a source should have triggered, and did not."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.core.compiled import compiled
from eewd.core.times import SECOND_NS
from eewd.network.arrivals import Arrival
from eewd.network.locate import BEST_DETECTION, Locator, rows_of
from eewd.network.paths import Hypocentre

JUDGED_PICKS = 30


def missed_stations(locator: Locator, source: Hypocentre, picks: Sequence[Arrival], declared: bool = False) -> float:
    """How many stations were watching when P passed and did not pick it, each counted by how surely it should have.

    Once an event is `declared`, a station whose pick has gone to another event's waves has not stayed quiet.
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
    for index in counts.nonzero()[0].tolist() if declared else ():
        if locator.has_picked(rows.item(index), source.time_ns, paths.p_s.item(index), paths.tolerance_s.item(index)):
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
