"""One magnitude from every measure: a posterior in which each station counts by its noise, window and clipping.

A window that ends before the rupture does says only "at least this large", so the estimate rises as windows grow.
Stations have heavy-tailed errors, and share an error for each measure that no number of them averages out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from eewd.core.arrays import Flags, Floats
from eewd.core.compiled import compiled
from eewd.network.magnitude.amplitudes import observe, residuals
from eewd.network.picks.readings import Reading
from eewd.network.quantiles import posterior_quantiles
from eewd.profiles.model import MEASURES, Profile

MAGNITUDES = np.arange(-10, 96) / 10
SHARED_ERRORS = np.linspace(-3, 3, 17)  # in sigmas
_SHARED_WEIGHTS = np.exp(-0.5 * SHARED_ERRORS**2)
OUTLIER_CHANCE = 0.004
LOGISTIC_SLOPE = 1.6  # brings the logistic function close to the normal distribution function
# Of the earthquake itself: stress drop, and how catalogues differ in what they call magnitude.
SOURCE_SIGMA = 0.3
WEAK_ONSET_LOG = 3.0  # a rupture can pause and then grow, so P may count this much against a larger one, and no more
INDEPENDENT_STATIONS = 5.0
# Where the data allow anything above some size, the rarity of large earthquakes decides. Among those that a network
# declares they are less rare than in Gutenberg and Richter's law, since they are seen from farther.
_PRIOR = 10 ** (-0.6 * np.maximum(MAGNITUDES, 2.0))


@dataclass(frozen=True, slots=True)
class MagnitudeEstimate:
    value: float
    sigma: float
    saturated: bool  # the data do not bound it from above


def estimate(readings: Sequence[Reading], profile: Profile, uncertainty_km: float) -> MagnitudeEstimate:
    evidence = np.zeros(len(MAGNITUDES))
    for measure in MEASURES:
        observed, relation = observe(readings, measure, profile), profile.amplitudes[measure]
        if observed.stations:
            sigmas = np.hypot(relation.station_sigma, observed.extra_sigma)
            temper = min(1.0, INDEPENDENT_STATIONS / len(observed.stations))
            scores = (residuals(observed, relation, MAGNITUDES) / sigmas).T.copy()
            chances = _chances(scores, relation.event_sigma / sigmas, observed.at_least, observed.at_most)
            found = np.log(_SHARED_WEIGHTS @ chances**temper)
            if measure.startswith("p_"):
                found = np.maximum(found, np.maximum.accumulate(found) - WEAK_ONSET_LOG)
            evidence += found
    evidence -= evidence.max()
    chance = np.exp(evidence) * _PRIOR
    low, value, high = posterior_quantiles(MAGNITUDES, chance, (0.16, 0.5, 0.84))
    distance_km = median(reading.hypocentral_km for reading in readings)
    location_sigma = math.log10(1 + 0.5 * uncertainty_km / distance_km)
    saturated = bool(np.interp(value + 1, MAGNITUDES, evidence) > -2)
    return MagnitudeEstimate(float(value), math.hypot((high - low) / 2, SOURCE_SIGMA, location_sigma), saturated)


@compiled
def _chances(scores: Floats, shared_scores: Floats, at_least: Flags, at_most: Flags) -> Floats:
    """Of all stations' scores together, for each shared error and magnitude."""
    chances, odds = np.ones((len(SHARED_ERRORS), scores.shape[1])), np.empty(scores.shape[1])
    for station in range(len(scores)):
        bounded = at_least[station] or at_most[station]
        slope = -LOGISTIC_SLOPE if at_most[station] else LOGISTIC_SLOPE
        for column in range(len(odds) if bounded else 0):
            odds[column] = math.exp(slope * scores[station, column])
        for row in range(len(SHARED_ERRORS)):
            shift = SHARED_ERRORS[row] * shared_scores[station]
            if bounded:
                shifted = math.exp(-slope * shift)
                for column in range(len(odds)):
                    chances[row, column] *= OUTLIER_CHANCE + 1 / (1 + odds[column] * shifted)
            else:
                for column in range(len(odds)):  # Student's t, five degrees
                    chances[row, column] *= OUTLIER_CHANCE + 1 / (1 + 0.2 * (scores[station, column] - shift) ** 2) ** 3
    return chances
