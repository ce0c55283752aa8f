"""One magnitude from every measure: a posterior in which each station counts by its noise, window and clipping.

A window that ends before the rupture does says only "at least this large", so the estimate rises as windows grow.
Stations have heavy-tailed errors, and share an error for each measure that no number of them averages out.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from eewd.core.arrays import Flags, Floats
from eewd.core.compiled import compiled
from eewd.network.magnitude.amplitudes import Amplitudes, observe, residuals
from eewd.network.magnitude.disagreement import disagreement
from eewd.network.magnitude.least_size import chance_of_picks, is_lost_in_noise
from eewd.network.magnitude.nearer_sources import nearer_sources
from eewd.network.picks.readings import Reading
from eewd.network.quantiles import posterior_quantiles
from eewd.profiles.model import MEASURES, Measure, Profile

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
# A nearer source is not seen from farther, so between sources the whole law holds.
_GUTENBERG_RICHTER = 10 ** -np.maximum(MAGNITUDES, 2.0)
LIKELY_SHARE = 0.15


@dataclass(frozen=True, slots=True)
class MagnitudeEstimate:
    value: float
    sigma: float
    saturated: bool  # the data do not bound it from above
    cautious: Floats  # the posterior over `MAGNITUDES`, if the source is the nearest that is likely

    def chance_of_at_least(self, magnitude: float) -> float:
        return 1 - float(np.interp(magnitude, MAGNITUDES, self.cautious.cumsum() - self.cautious / 2))


def estimate(readings: Sequence[Reading], profile: Profile, uncertainty_km: float) -> MagnitudeEstimate:
    located = {measure: found for measure in MEASURES if (found := observe(readings, measure, profile)).stations}
    # The same for every source, so that their evidence can be compared.
    sigmas = {
        measure: np.hypot(profile.amplitudes[measure].station_sigma, observed.extra_sigma)
        for measure, observed in located.items()
    }
    nearer = list(nearer_sources(readings, uncertainty_km))
    sources = [(1 - sum(chance for chance, _ in nearer), located)]
    sources += [(chance, {each: observe(moved, each, profile) for each in located}) for chance, moved in nearer]
    evidence = np.array([chance * _evidence(observed, sigmas, profile) for chance, observed in sources])
    shares = evidence @ _GUTENBERG_RICHTER
    shares /= shares.sum()
    posteriors = evidence * _PRIOR / (evidence @ _PRIOR)[:, None]
    posterior = shares @ posteriors
    if is_lost_in_noise(located.values()):  # an alert takes more than this, so `cautious` goes without
        posterior *= chance_of_picks(readings, MAGNITUDES)
    nearest_likely = int((shares[::-1].cumsum() >= LIKELY_SHARE).sum()) - 1
    low, value, high = posterior_quantiles(MAGNITUDES, posterior, (0.16, 0.5, 0.84)).tolist()
    distance_km = median(reading.hypocentral_km for reading in readings)
    location_sigma = math.log10(1 + 0.5 * uncertainty_km / distance_km)
    discord = disagreement(readings, located, sigmas, profile, value)
    likeliest = evidence[shares.argmax()]
    saturated = bool(np.interp(value + 1, MAGNITUDES, likeliest) > math.exp(-2) * likeliest.max())
    sigma = math.hypot((high - low) / 2, SOURCE_SIGMA, location_sigma, discord)
    return MagnitudeEstimate(value, sigma, saturated, posteriors[nearest_likely])


def _evidence(observed: Mapping[Measure, Amplitudes], sigmas: Mapping[Measure, Floats], profile: Profile) -> Floats:
    evidence = np.ones(len(MAGNITUDES))
    for measure, peaks in observed.items():
        relation, temper = profile.amplitudes[measure], min(1.0, INDEPENDENT_STATIONS / len(peaks.stations))
        scores = (residuals(peaks, relation, MAGNITUDES) / sigmas[measure]).T.copy()
        chances = _chances(scores, relation.event_sigma / sigmas[measure], peaks.at_least, peaks.at_most)
        found = _SHARED_WEIGHTS @ chances**temper
        if measure.startswith("p_"):
            found = np.maximum(found, np.maximum.accumulate(found) * math.exp(-WEAK_ONSET_LOG))
        evidence *= found
    return evidence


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
