"""What a magnitude's sigma gains when its measures, its stations or one station's sensors contradict one another.

The posterior alone would not show it: it settles between them, or on one side, as sure as ever.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from eewd.core.arrays import Floats
from eewd.network.magnitude.amplitudes import Amplitudes, residuals
from eewd.network.picks.readings import Reading
from eewd.network.quantiles import quantile
from eewd.profiles.model import Measure, Profile

USUAL_MEASURE_SPREAD = 0.35  # in magnitude: the source's own scatter covers this much
QUARTILE_SIGMAS = 0.674
MIN_STATIONS = 2


def disagreement(
    readings: Sequence[Reading],
    observed: Mapping[Measure, Amplitudes],
    sigmas: Mapping[Measure, Floats],
    profile: Profile,
    magnitude: float,
) -> float:
    """In magnitude units, to be added in quadrature."""
    offsets, between_stations = [], []
    for measure, peaks in observed.items():
        sound, relation = ~(peaks.at_least | peaks.at_most), profile.amplitudes[measure]
        misfits = residuals(peaks, relation, np.array([magnitude]))[0, sound].tolist()
        if len(misfits) >= MIN_STATIONS:
            low, middle, high = (quantile(misfits, share) for share in (0.25, 0.5, 0.75))
            usual = QUARTILE_SIGMAS * float(sigmas[measure][sound].mean())
            offsets.append(middle / relation.slope)
            between_stations.append(_excess((high - low) / 2, usual) / relation.slope)
    between_measures = _excess((max(offsets) - min(offsets)) / 2, USUAL_MEASURE_SPREAD) if offsets else 0.0
    # Either sensor may be the right one, so the truth is half their difference from the middle.
    between_sensors = sum(reading.sensor_spread_log for reading in readings) / len(readings) / 2
    return math.hypot(between_measures, min(between_stations, default=0.0), between_sensors)


def _excess(spread: float, usual: float) -> float:
    return math.sqrt(max(spread**2 - usual**2, 0.0))
