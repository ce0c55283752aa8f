"""The least that an earthquake can be when its displacement is lost in another's coda, or in a cheap sensor's noise.

Every measure is then only an upper bound, and the rarity of large earthquakes alone would make it tiny. But its picks'
acceleration has risen above that noise, and P is seldom stronger than the peak that the ground-motion relation gives.
"""

from collections.abc import Iterable, Sequence
from statistics import median

import numpy as np

from eewd.core.arrays import Floats
from eewd.network.magnitude.amplitudes import Amplitudes
from eewd.network.picks.readings import Reading
from eewd.network.rupture import attenuation

CLEAR_STATIONS = 2  # so many, in any one measure, size the earthquake themselves
LEAST_CM_S2 = 1.0  # fainter picks may be the noise's own
LN_SCALE = 0.4  # of the logistic function: like the relation's scatter of 0.7
_MAGNITUDES = np.arange(0.0, 8.0)


def is_lost_in_noise(observed: Iterable[Amplitudes]) -> bool:
    return all(np.count_nonzero(~each.at_most) < CLEAR_STATIONS for each in observed)


def chance_of_picks(readings: Sequence[Reading], magnitudes: Floats) -> Floats:
    """For each magnitude, that it gives P waves as strong as these."""
    strengths_cm_s2 = [reading.arrival.strength_cm_s2 for reading in readings]
    if median(strengths_cm_s2) < LEAST_CM_S2:
        return np.ones(len(magnitudes))
    distances_km, depth_km = np.array([reading.epicentral_km for reading in readings]), readings[0].depth_km
    ln_pga = np.array([attenuation.ln_peaks(each, depth_km, distances_km)[attenuation.PGA] for each in _MAGNITUDES])
    excess = np.interp(magnitudes, _MAGNITUDES, np.median(np.log(strengths_cm_s2) - ln_pga, axis=1))
    return np.asarray(1 / (1 + np.exp(excess / LN_SCALE)))
