"""How much nearer a station is to the fault than to the epicentre, for the magnitude."""

from collections.abc import Sequence

import numpy as np

from eewd.core.arrays import Floats
from eewd.network.picks.readings import Reading
from eewd.network.rupture import line

DEPTH_KM = 10.0  # of a fault's middle
BESIDE_LENGTHS = 0.15  # from much farther, a station sees the fault as a whole, as the relations assume


def measure_from_fault(readings: Sequence[Reading], places_km: Floats, lines: line.FaultLines) -> None:
    """Shortens the path of each wave train, as far as it holds the S waves of the fault's nearest part."""
    traces_km = lines.many_traces_km
    away_km2, run_km = line.nearest_points(traces_km, places_km)
    fault_km = np.exp(np.log(away_km2 + DEPTH_KM**2).mean(axis=0) / 2)
    epicentre_km = np.hypot(np.hypot(*places_km), DEPTH_KM)
    delays_s = run_km.mean(axis=0) / line.FRONT_KM_S + (fault_km - epicentre_km) / line.S_KM_S
    length_km = np.hypot(*(traces_km[:, 1] - traces_km[:, 0]).T).mean()
    beside = 1 / (1 + ((fault_km - DEPTH_KM) / (BESIDE_LENGTHS * length_km)) ** 2)
    shares = np.minimum(fault_km / epicentre_km, 1) ** beside
    for reading, share, delay_s in zip(readings, shares.tolist(), delays_s.tolist(), strict=True):
        for measure in ("train_long", "train_short"):
            if peak := reading.peaks.get(measure):
                arrived = min(max(peak.window_s, 0.0) / (max(delay_s, 0.0) + line.PEAK_LAG_S), 1.0)
                peak.path_share = 1 - arrived * (1 - share)
