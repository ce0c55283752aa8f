"""An event's peak velocity at any place: predicted from the fault's line, and corrected by what stations have recorded.

The stations' residuals are kriged. A station that has yet to see its peak says that the peak is at least what it has
seen, and likely not far more; expectation propagation turns that into a value with an error.
"""

import math

import numpy as np

from eewd.core.arrays import Floats, Samples
from eewd.core.messages import EventMessage
from eewd.network.magnitude.amplitudes import S_MINUS_P_SHARE
from eewd.network.rupture import attenuation, line
from eewd.network.rupture.footprint import Footprint
from eewd.network.rupture.peaks import apart_km, cells_of
from eewd.network.rupture.scaling import SLOW_RUPTURE_KM_S
from eewd.shaking import wavefield
from eewd.shaking.prediction import PGV_SIGMA, RadialPrediction, length_km

# Standard deviations of ln peak velocity: the event's own, its change with ln distance, a region's, and a site's.
LEVEL_SIGMA, SLOPE_SIGMA, SHARED_SIGMA, SITE_SIGMA = 0.3, 0.3, 0.45, 0.35
SHARED_KM = 40.0
MOST_CELLS, CELL_SHARE, SMALLEST_CELL_KM = 160, 0.04, 1.0
S_OVER_VERTICAL_P = 4.0
# How much ln velocity a station has yet to gain, on average: before S, as it comes, and if its record is cut short.
BEFORE_S_GAIN, AT_S_GAIN, CUT_SHORT_GAIN = 1.0, 0.8, 3.0
YOUNG_P_S = 2.0  # a P wave no older than this has twice as much to gain
PEAK_AFTER_S, PEAK_TRAVEL_SHARE, PEAK_SOURCE_SHARE = 1.5, 0.07, 0.25
OUTLIER_SIGMAS = 4.0
DECAY_LENGTHS = 0.4  # the shaking of a short rupture dies away sooner than the wavefield alone would have it
SWEEPS = 2

_SCORES = np.linspace(-8, 8, 801)
_HAZARDS = np.array([math.exp(-(z**2) / 2) * math.sqrt(2 / math.pi) / math.erfc(z / math.sqrt(2)) for z in _SCORES])


class ShakingField:
    def __init__(self, message: EventMessage, footprint: Footprint) -> None:
        source, peaks = footprint.source, footprint.peaks
        self._lines, self._length_km, self._depth_km = footprint.lines, length_km(message), source.depth_km
        self._radial = RadialPrediction(message, source.depth_km)
        ln_peaks = attenuation.ln_peaks(source.magnitude, source.depth_km, attenuation.DISTANCES_KM)
        self._ln_pgv = ln_peaks[attenuation.PGV].astype(np.float32)

        expected, _, away_km, run_km = self._by_relation(peaks.places_km)
        hypocentral_km = np.hypot(np.hypot(*peaks.places_km), source.depth_km)
        nearest_s = run_km / line.FRONT_KM_S + (np.hypot(away_km, source.depth_km) - hypocentral_km) / line.S_KM_S
        least, gain = self._peaks_to_come(footprint, peaks.after_s - nearest_s, hypocentral_km / line.S_KM_S)

        cells = cells_of(peaks.places_km, np.maximum(CELL_SHARE * (away_km + 30), SMALLEST_CELL_KM), MOST_CELLS)
        self._cells_km = np.array([cells.mean(row) for row in peaks.places_km])
        # A station that has seen its peak says more than one that has not.
        weights = 1 / (SITE_SIGMA**2 + gain**2)
        residuals, gains = (cells.mean(each * weights) / cells.mean(weights) for each in (least - expected, gain))
        covariance = np.diag(SITE_SIGMA**2 * (0.3 + 0.7 / cells.counts))
        covariance += self._covariance(self._cells_km)
        self._inverse, self._weights = _condition(covariance, residuals, gains)

        self._stations_km = _on_a_plane(peaks.places_km)
        seen_cm_s = np.exp(peaks.ln_peaks[attenuation.PGV])
        self._strong_cm_s = wavefield.borne_out(self._stations_km, footprint.recent_cm_s, seen_cm_s)

    def ln_pgv(self, places_km: Floats) -> Floats:
        """In cm/s, on stiff soil. Places are a row east and a row north of the epicentre."""
        return self._corrected(places_km, self._by_relation(places_km)[0], self._covariance(places_km))

    def with_sigma(self, places_km: Floats) -> tuple[Floats, Floats]:
        (expected, by_rupture, *_), covariance = self._by_relation(places_km), self._covariance(places_km)
        before = SHARED_SIGMA**2 + (self._trends(places_km) ** 2).sum(axis=0)
        left = np.maximum(1 - np.einsum("pc,pc->p", covariance @ self._inverse, covariance) / before, 0)
        shared = PGV_SIGMA**2 - SITE_SIGMA**2 + by_rupture + self._radial.by_source(np.hypot(*places_km))
        return self._corrected(places_km, expected, covariance), np.sqrt(SITE_SIGMA**2 + left * shared)

    def _corrected(self, places_km: Floats, expected: Floats, covariance: Samples) -> Floats:
        decay_km = min(wavefield.DECAY_KM, DECAY_LENGTHS * self._length_km)
        arriving = wavefield.spread(self._stations_km, self._strong_cm_s, _on_a_plane(places_km), decay_km)
        return np.asarray(np.maximum(expected + covariance @ self._weights, arriving))

    def _by_relation(self, places_km: Floats) -> Floats:
        """Over the possible lines: the mean and variance of ln velocity, the distance, and how far the rupture ran."""
        if self._lines is None:
            epicentral_km = np.hypot(*places_km)
            return np.array([*self._radial.by_rupture(epicentral_km), epicentral_km, np.zeros(len(epicentral_km))])
        away_km2, run_km = line.nearest_points(self._lines.traces_km, places_km)
        ln_pgv = self._ln_pgv.take(attenuation.distance_steps(away_km2))
        return np.array(
            [ln_pgv.mean(axis=0), ln_pgv.var(axis=0), np.sqrt(away_km2.mean(axis=0)), run_km.mean(axis=0)], float
        )

    def _peaks_to_come(self, footprint: Footprint, since_s: Floats, travel_s: Floats) -> tuple[Floats, Floats]:
        """The least that each station's ln velocity will be, and what it has yet to gain."""
        before_s = 0.5 - 0.5 * np.tanh((since_s - 1) / 2)
        by_vertical = np.log(footprint.vertical_cm_s * (1 + (S_OVER_VERTICAL_P - 1) * before_s) + 1e-9)
        peak_s = PEAK_AFTER_S + PEAK_TRAVEL_SHARE * travel_s + PEAK_SOURCE_SHARE * self._length_km / SLOW_RUPTURE_KM_S
        since_p_s = np.maximum(footprint.peaks.after_s + S_MINUS_P_SHARE * travel_s, 0.2)
        young = BEFORE_S_GAIN * (1 + YOUNG_P_S / since_p_s)
        gain = np.where(since_s < 0, young, AT_S_GAIN * np.exp(-np.maximum(since_s, 0) / peak_s)) + 0.01
        peaks = footprint.peaks
        return np.maximum(peaks.ln_peaks[attenuation.PGV], by_vertical), np.maximum(
            CUT_SHORT_GAIN * peaks.at_least, gain
        )

    def _covariance(self, places_km: Floats) -> Samples:
        """Between the places and the cells."""
        covariance = apart_km(places_km, self._cells_km)
        covariance *= -1 / SHARED_KM
        np.exp(covariance, out=covariance)
        covariance *= SHARED_SIGMA**2
        covariance += self._trends(places_km).T @ self._trends(self._cells_km)
        return covariance

    def _trends(self, places_km: Floats) -> Samples:
        """What one sigma of the event's level, and of its slope, adds at each place."""
        away_km = np.hypot(np.hypot(*places_km), 10 + self._length_km / 2)
        slopes = SLOPE_SIGMA * np.log(away_km / (30 + self._length_km))
        return np.array([np.full(len(slopes), LEVEL_SIGMA), slopes], np.float32)


def _on_a_plane(places_km: Floats) -> Floats:
    return np.column_stack([*places_km, np.zeros(places_km.shape[1])])


def _condition(covariance: Floats, least: Floats, gains: Floats) -> tuple[Samples, Samples]:
    """The inverse of the cells' covariance with their errors, and the weights that krige them.

    Each cell's residual is its `least` plus an exponential gain. With what the others say of it, that is a normal
    distribution cut off below, whose mean and variance give the value and the error that stand for the cell.
    """
    mean, variance = np.zeros(len(least)), covariance.diagonal()
    doubt = np.zeros(len(least))
    for sweep in range(SWEEPS):
        sigma = np.sqrt(variance)
        if sweep:  # a wrong gain or a loose sensor: far from what its neighbours say
            doubt = variance * np.maximum(((least - mean) / (OUTLIER_SIGMAS * sigma)) ** 2 - 1, 0) * 20
        centre = mean - variance / gains
        cut = (least - centre) / sigma
        hazard = np.where(cut < _SCORES[-1], np.interp(cut, _SCORES, _HAZARDS), cut + 1 / np.maximum(cut, 1))
        left = np.where(cut < _SCORES[-1], 1 - hazard * (hazard - cut), 1 / np.maximum(cut, 1) ** 2).clip(1e-4, 0.98)
        values, errors = mean + (centre + sigma * hazard - mean) / (1 - left), variance * left / (1 - left) + doubt
        inverse = np.linalg.inv(covariance + np.diag(errors))
        weights = inverse @ values
        mean, variance = values - weights / inverse.diagonal(), np.maximum(1 / inverse.diagonal() - errors, 0.05)
    return inverse.astype(np.float32), weights.astype(np.float32)
