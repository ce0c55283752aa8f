"""The fault as a line on the map, from the peaks that stations have recorded (after FinDer, Böse et al. 2012).

Each line of a grid predicts the peaks from the distance to that part of it whose S waves have reached each station.
The residuals are a Gaussian process: they share the event's level and the region's decay, and neighbours' are alike.
A line has a strike, a sideways offset, and an arm on each side of the hypocentre. A station is nearest to only one of
the arms, so the misfit of every pair follows from that of each arm.
"""

import math
from dataclasses import dataclass

import numpy as np

from eewd.core.arrays import Floats, Samples
from eewd.network.rupture import attenuation, scaling
from eewd.network.rupture.peaks import StationPeaks, apart_km, cells_of

MIN_MAGNITUDE = 5.0  # a smaller rupture is shorter than the relations' own depth
RANGE_KM, RANGE_LENGTHS = 80.0, 2.0
MOST_CELLS, CELL_SHARE = 80, 0.1
FRONT_KM_S, S_KM_S, PEAK_LAG_S = 2.9, 3.5, 2.0
# Standard deviations of ln peak motion.
STATION_SIGMA, SHARED_SIGMA, SHARED_KM, LEVEL_SIGMA = 0.35, 0.42, 25.0, 0.35
SPECTRUM_SIGMA, DECAY_SIGMA_100_KM, FAR_SIGMA, FRESH_SIGMA = 0.3, 0.3, 0.3, 0.6
FRESH_S = 5.0
SCATTER_FREEDOM = 8  # an event's own scatter is unknown, as in Student's t
OUTLIER_SIGMAS = 2.0
LENGTH_SIGMA = 0.2  # of log length at a known magnitude
OFFSET_SHARE, CRUSTAL_OFFSET_KM, SUBDUCTION_OFFSET_KM = 1 / 6, 10.0, 50.0
TRACE_COUNTS = (48, 256)

STRIKES = np.radians(np.arange(0, 180, 7.5))
OFFSETS = np.linspace(-1.7, 1.7, 5)  # in sigmas
ARMS = np.geomspace(0.05, 7.0, 18)  # like the next, in lengths by scaling
_LOG_LENGTHS = np.arange(-0.9, 1.1, 0.02)
_LOG_SUMS, _SHARES = np.log10(ARMS[:, None] + ARMS), ARMS[:, None] / (ARMS[:, None] + ARMS)
# For each length, the chance of each pair of arms. A hypocentre is likelier near the middle than at an end.
_PAIRS = (
    np.exp(-0.5 * ((_LOG_SUMS[..., None] - _LOG_LENGTHS) / 0.05) ** 2) * (_SHARES * (1 - _SHARES))[..., None] ** 1.5
)
_PAIRS /= _PAIRS.sum(axis=(0, 1))


@dataclass(frozen=True, slots=True)
class SourceEstimate:
    magnitude: float
    independent_sigma: float  # the part of its error that the peaks can reveal, not having gone into it
    depth_km: float
    uncertainty_km: float  # of the epicentre


@dataclass(frozen=True, slots=True)
class FaultLines:
    """The posterior. Places are in km east and north of the epicentre."""

    likelihood: Floats  # of each of the lengths that were given
    strike_deg: float
    strike_sigma_deg: float
    share_ahead: float  # of the length, along the strike from the hypocentre
    offset_km: float  # to the right of the strike
    traces_km: Floats  # equally likely lines: for each, its two ends
    many_traces_km: Floats  # for the magnitude, which moves the lines in turn: the error of a few would make it flicker


def fit_lines(peaks: StationPeaks, source: SourceEstimate, log_lengths_km: Floats, chance: Floats) -> FaultLines | None:
    """`chance` is what else is known of each length. None while the peaks can say nothing."""
    scaled_km = scaling.scaled_length_km(source.magnitude)
    usable = ~peaks.at_least & (peaks.after_s > PEAK_LAG_S) & np.isfinite(peaks.ln_peaks).any(axis=0)
    usable &= np.hypot(*peaks.places_km) < range_km(source.magnitude)
    if source.magnitude < MIN_MAGNITUDE or usable.sum() < 2:
        return None
    relative = log_lengths_km - math.log10(scaled_km)
    prior = _PAIRS @ (np.interp(_LOG_LENGTHS, relative, chance / chance.max()) + 1e-30)
    grid = _Grid(peaks.where(usable), source)
    likelihood = grid.likelihood()
    if grid.doubt_outliers(likelihood * prior):
        likelihood = grid.likelihood()
    of_length = np.tensordot(likelihood.sum(axis=(0, 1)), _PAIRS) + 1e-100
    posterior = likelihood * prior
    posterior /= posterior.sum()
    few_km, many_km = _draw(posterior, grid.offsets_km, scaled_km * ARMS)
    return FaultLines(
        np.interp(relative, _LOG_LENGTHS, of_length / of_length.max()),
        *_mean_line(posterior, grid.offsets_km),
        few_km,
        many_km,
    )


def range_km(magnitude: float) -> float:
    """From the epicentre, of the stations that are used."""
    return RANGE_KM + RANGE_LENGTHS * scaling.scaled_length_km(magnitude)


def trace_km(strike: Floats, offset_km: Floats, ahead_km: Floats, behind_km: Floats) -> Floats:
    """For each line its two ends, the one behind first. The strike is in radians."""
    along, right = np.array([np.sin(strike), np.cos(strike)]), np.array([np.cos(strike), -np.sin(strike)])
    return np.array([offset_km * right - behind_km * along, offset_km * right + ahead_km * along]).transpose(2, 0, 1)


def nearest_points(traces_km: Floats, places_km: Floats) -> tuple[Samples, Samples]:
    """For each line and place: the square of the distance, and how far along the line from the hypocentre that is."""
    behind_km, along = traces_km[:, 0], traces_km[:, 1] - traces_km[:, 0]
    lengths_km = np.hypot(*along.T)[:, None]
    along /= lengths_km
    right, places = along[:, ::-1] * (1, -1), places_km.astype(np.float32)
    first_km, offset_km = ((behind_km * axis).sum(axis=1, keepdims=True).astype(np.float32) for axis in (along, right))
    along_km, across_km = along.astype(np.float32) @ places, right.astype(np.float32) @ places - offset_km
    nearest_km = np.minimum(np.maximum(along_km, first_km), first_km + lengths_km.astype(np.float32))
    return (along_km - nearest_km) ** 2 + across_km**2, np.abs(nearest_km)


class _Grid:
    """Axes are the strike, the offset, the arm ahead and the arm behind."""

    def __init__(self, peaks: StationPeaks, source: SourceEstimate) -> None:
        scaled_km = scaling.scaled_length_km(source.magnitude)
        sizes_km = CELL_SHARE * np.hypot(np.hypot(*peaks.places_km), max(scaled_km, 15.0))
        cells, known = cells_of(peaks.places_km, sizes_km, MOST_CELLS), np.isfinite(peaks.ln_peaks)
        weights = known / known.sum(axis=0)
        observed = cells.mean((np.nan_to_num(peaks.ln_peaks) * weights).sum(axis=0))
        mix, places_km = (np.array([cells.mean(row) for row in rows]) for rows in (weights, peaks.places_km))
        after_s, epicentral_km = cells.mean(np.minimum(peaks.after_s, 1e3)), np.hypot(*places_km)

        subduction = attenuation.subduction_share(source.magnitude, source.depth_km)
        widest_km = CRUSTAL_OFFSET_KM + subduction * (SUBDUCTION_OFFSET_KM - CRUSTAL_OFFSET_KM)
        self.offsets_km = OFFSETS * math.hypot(min(OFFSET_SHARE * scaled_km, widest_km), source.uncertainty_km / 1.8)
        expected = mix.T @ attenuation.ln_peaks(source.magnitude, source.depth_km, attenuation.DISTANCES_KM)
        misfits = observed[:, None] - expected
        self._ahead, self._behind = self._residuals(misfits, places_km, after_s, scaled_km, source.depth_km)

        # A longer rupture means that the magnitude reads too low, and so shakes harder everywhere.
        larger, smaller = (
            attenuation.ln_peaks(source.magnitude + step, source.depth_km, epicentral_km) for step in (0.2, -0.2)
        )
        slope = scaling.LOG_LENGTH_SLOPE * source.independent_sigma**2
        self._by_log_length = (mix * (larger - smaller)).sum(axis=0) / 0.4 * slope
        self._by_log_length /= scaling.LOG_LENGTH_SLOPE * slope + LENGTH_SIGMA**2
        run_km = FRONT_KM_S * (after_s + np.hypot(epicentral_km, source.depth_km) / S_KM_S).max()
        broken = np.minimum(ARMS, run_km / scaled_km)
        self._log_lengths = np.log10(broken[:, None] + broken)

        decay, spectrum = (epicentral_km - epicentral_km.mean()) / 100, mix[attenuation.PGV] - 0.5
        self._shared = SHARED_SIGMA**2 * np.exp(-apart_km(places_km, places_km) / SHARED_KM) + LEVEL_SIGMA**2
        self._shared += DECAY_SIGMA_100_KM**2 * np.outer(decay, decay) + SPECTRUM_SIGMA**2 * np.outer(
            spectrum, spectrum
        )
        self._own = STATION_SIGMA**2 * (0.3 + 0.7 / cells.counts) + (FAR_SIGMA * epicentral_km / (scaled_km + 30)) ** 2
        self._own += (FRESH_SIGMA * np.exp((PEAK_LAG_S - after_s) / FRESH_S)) ** 2

    def _residuals(
        self, misfits: Floats, places_km: Floats, after_s: Floats, scaled_km: float, depth_km: float
    ) -> tuple[Samples, Samples]:
        """Of the cells ahead and of those behind, and zero for the others: by strike, offset, arm and cell."""
        sine, cosine = np.sin(STRIKES)[:, None, None], np.cos(STRIKES)[:, None, None]
        along_km = sine * places_km[0] + cosine * places_km[1]
        across_km = cosine * places_km[0] - sine * places_km[1] - self.offsets_km[:, None]
        seen_km = _seen_km(np.abs(along_km), np.hypot(across_km, depth_km), after_s - PEAK_LAG_S)
        arms_km = np.minimum(seen_km[:, :, None], scaled_km * ARMS[:, None], dtype=np.float32)
        squares = np.maximum(np.abs(along_km[:, :, None], dtype=np.float32) - arms_km, 0) ** 2
        squares += np.square(across_km[:, :, None], dtype=np.float32)
        steps = attenuation.distance_steps(squares) + misfits.shape[1] * np.arange(len(misfits))
        residuals = misfits.astype(np.float32).take(steps)
        ahead = residuals * (along_km[:, :, None] >= 0)
        return ahead, residuals - ahead

    def likelihood(self) -> Floats:
        whiten = np.linalg.inv(np.linalg.cholesky(self._shared + np.diag(self._own))).T.astype(np.float32)
        ahead, behind = (
            (side.reshape(-1, len(whiten)) @ whiten).reshape(side.shape) for side in (self._ahead, self._behind)
        )
        shift = (self._by_log_length @ whiten).astype(np.float32)
        squares = 2 * ahead @ behind.swapaxes(-1, -2)
        squares += _pairs(np.einsum("...c,...c", ahead, ahead), np.einsum("...c,...c", behind, behind))
        log_lengths = self._log_lengths.astype(np.float32)
        squares += log_lengths * (log_lengths * (shift @ shift) - 2 * _pairs(ahead @ shift, behind @ shift))
        ln_chance = -(SCATTER_FREEDOM + len(whiten)) / 2 * np.log(SCATTER_FREEDOM + np.maximum(squares, 0))
        ln_chance -= OFFSETS[:, None, None] ** 2 / 2
        return np.asarray(np.exp(np.maximum(ln_chance - ln_chance.max(), -60)), np.float64)

    def doubt_outliers(self, posterior: Floats) -> bool:
        """Whether any cell is so far from what the others predict for it that it now counts for less."""
        shares = (posterior / posterior.sum()).astype(np.float32)
        residuals = np.tensordot(shares.sum(axis=3), self._ahead, 3) + np.tensordot(shares.sum(axis=2), self._behind, 3)
        inverse = np.linalg.inv(self._shared + np.diag(self._own))
        excess = np.abs(inverse @ residuals) / np.sqrt(inverse.diagonal()) / OUTLIER_SIGMAS
        self._own *= np.maximum(excess, 1) ** 4
        return bool(excess.max() > 1)


def _pairs(ahead: Samples, behind: Samples) -> Samples:
    return ahead[..., None] + behind[..., None, :]


def _seen_km(along_km: Floats, away_km: Floats, after_s: Floats) -> Floats:
    """How far the rupture had run when the S waves set out that reach a place this long after the hypocentre's."""
    ratio, hypocentral_km = S_KM_S / FRONT_KM_S, np.hypot(along_km, away_km)
    reach_km = hypocentral_km + S_KM_S * after_s
    half, rest = ratio * reach_km - along_km, reach_km**2 - hypocentral_km**2
    return np.asarray(rest / (half + np.sqrt(np.maximum(half**2 - (ratio**2 - 1) * rest, 0))))


def _mean_line(posterior: Floats, offsets_km: Floats) -> tuple[float, float, float, float]:
    """The strike and its sigma in degrees, the share ahead, and the offset."""
    resultant = posterior.sum(axis=(1, 2, 3)) @ np.exp(2j * STRIKES)
    strike = float(np.angle(resultant)) / 2 % math.pi
    sigma = math.hypot(math.sqrt(-2 * math.log(min(abs(resultant) + 1e-9, 1))) / 2, STRIKES[1] * 2 / 3)
    # A strike of 175° is one of 5° the other way round, and lines across the mean say nothing of its ends.
    facing = np.cos(STRIKES - strike) ** 5
    weight = posterior.sum(axis=(1, 2, 3)) @ np.abs(facing)
    share = 0.5 + facing @ np.tensordot(posterior.sum(axis=1), _SHARES - 0.5) / weight
    offset_km = facing @ posterior.sum(axis=(2, 3)) @ offsets_km / weight
    return math.degrees(strike), math.degrees(sigma), float(share), float(offset_km)


def _draw(posterior: Floats, offsets_km: Floats, arms_km: Floats) -> list[Floats]:
    """For each of `TRACE_COUNTS`. Evenly spread and without chance, so that the same peaks give the same lines."""
    # The arms come first in this order, since they matter more than the offset.
    shares = posterior.transpose(0, 2, 3, 1).cumsum()
    by_strike, drawn = np.append(0, shares.reshape(len(STRIKES), -1)[:, -1]), []
    for count in map(np.arange, TRACE_COUNTS):
        strikes = by_strike[1:].searchsorted((count + 0.5) / len(count))
        golden = (0.5 + count * (math.sqrt(5) - 1) / 2) % 1
        chosen = shares.searchsorted(by_strike[strikes] + golden * np.diff(by_strike)[strikes])
        strikes, ahead, behind, offsets = np.unravel_index(chosen, (len(STRIKES), len(ARMS), len(ARMS), len(OFFSETS)))
        drawn.append(trace_km(STRIKES[strikes], offsets_km[offsets], arms_km[ahead], arms_km[behind]))
    return drawn
