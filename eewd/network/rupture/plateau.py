"""When an LPDT curve levels off: by the paper's two exponentials, or as the chance of each moment being its corner."""

from dataclasses import dataclass

import numpy as np

from eewd.core.arrays import Floats
from eewd.network.rupture.lpdt import Curve

TIME_CONSTANTS_S = np.geomspace(0.02, 60, 160)
LOG_CORNER_STEP = 0.02
LOG_CORNERS_S = np.arange(-1.5, 2.5, LOG_CORNER_STEP)
CORNERS_S = 10**LOG_CORNERS_S
BIN_LOG_S = 0.15
# Slopes of log Pd against log time. A growing rupture gives 1 to 2; after it, scattered P still adds a little.
RISING_SLOPE, RISING_SIGMA = 1.2, 0.7
CODA_SLOPE = 0.18
# The 0.075 Hz high-pass stalls even a growing curve for a while, between its pulse's first lobe and its second.
SHELF_S, SHELF_WIDTH_LOG, SHELF_CHANCE = 2.8, 0.2, 0.3
FILTER_LAG = 1.4  # the filtered pulse's largest swing comes after the source's peak, by about this factor
HIDDEN_FROM_S, HIDDEN_CHANCE = 2.5, 0.5  # a later plateau of the filtered curve may be the filter's own
_HIDDEN = HIDDEN_CHANCE * np.clip(np.log10(CORNERS_S / HIDDEN_FROM_S) / 0.4, 0, 1)
PAUSED_CHANCE, LATER_PHASE_CHANCE = 0.1, 0.025
UNFINISHED = 0.3  # the likelihood of a corner beyond the curve's end, above which it has shown no plateau
SMOOTH_STATIONS = 8.0  # the curve of fewer is a staircase, and counts for less


@dataclass(frozen=True, slots=True)
class Fit:
    """y(t) = level − rise × (e^(−t/T1) + e^(−t/T2)) / 2, with t from the curve's first point."""

    level: float
    rise: float
    t1_s: float
    t2_s: float

    def at(self, window_s: Floats) -> Floats:
        elapsed_s = window_s - window_s[0]
        return np.asarray(
            self.level - self.rise * (np.exp(-elapsed_s / self.t1_s) + np.exp(-elapsed_s / self.t2_s)) / 2
        )


@dataclass(frozen=True, slots=True)
class SourceEnd:
    likelihood: Floats  # of the plateau time, for each of `LOG_CORNERS_S`
    corner_s: float  # or the curve's end, if it has none yet
    reached: bool


def fit_exponentials(curve: Curve) -> Fit:
    """Wang et al. 2021. The rise is linear in the model, so every pair of time constants is solved exactly."""
    # The paper's weight 1 / (N SE²) is the inverse variance, for each 0.01 s that a point stands for.
    weight = np.gradient(curve.window_s) / (curve.variance + 1e-4)
    grown = (1 - np.exp(-(curve.window_s - curve.window_s[0]) / TIME_CONSTANTS_S[:, None])) / 2
    products, projections = (grown * weight) @ grown.T, grown @ (weight * (curve.log_pd - curve.log_pd[0]))
    energy = np.diag(products)[:, None] + np.diag(products) + 2 * products
    rise = np.maximum(projections[:, None] + projections, 0) / energy
    first, second = sorted(np.unravel_index(np.argmax(rise**2 * energy), rise.shape))
    best = float(rise[first, second])
    return Fit(float(curve.log_pd[0]) + best, best, float(TIME_CONSTANTS_S[first]), float(TIME_CONSTANTS_S[second]))


def broken_line(curve: Curve, corner_s: float) -> Floats:
    """The two straight pieces in log time that meet at the corner and follow the curve best."""
    beyond = np.log10(curve.window_s / corner_s)
    pieces = np.column_stack([np.ones(len(beyond)), np.minimum(beyond, 0), np.maximum(beyond, 0)])
    weight = np.sqrt(np.gradient(beyond))
    return np.asarray(pieces @ np.linalg.lstsq(pieces * weight[:, None], curve.log_pd * weight)[0])


def source_end(filtered: Curve, plain: Curve | None) -> SourceEnd:
    """Each curve errs one way. The high-pass can flatten the paper's while the source still grows; drift and the near
    field keep the unfiltered one rising after it has stopped. So a plateau of the unfiltered curve is believed, and
    as far as it has none, the paper's curve stands in.
    """
    corners = corner_likelihood(filtered, SHELF_CHANCE)
    corner_s, unfinished = _corner_s(corners, filtered), float(corners[-1])
    likelihood = np.interp(LOG_CORNERS_S + np.log10(FILTER_LAG), LOG_CORNERS_S, corners)
    likelihood = np.maximum(likelihood, np.maximum.accumulate(likelihood * _HIDDEN))
    if plain:
        plain_corners = corner_likelihood(plain, 0.0)
        sure = min(max(2 - plain_corners[-1] / UNFINISHED, 0), 1) * min(
            plain.window_s[-1] / filtered.window_s[-1] * 2, 1.0
        )
        likelihood = sure * plain_corners + (1 - sure) * likelihood
        corner_s, unfinished = _corner_s(plain_corners, plain) ** sure * corner_s ** (1 - sure), (1 - sure) * unfinished
    # A rupture may pause, though seldom for many times as long as it had run; and a later phase may pass for growth.
    paused = PAUSED_CHANCE * min(corner_s / filtered.window_s[-1], 1.0) ** 1.5
    floor = np.where(np.log10(corner_s) < LOG_CORNERS_S, paused, LATER_PHASE_CHANCE)
    return SourceEnd(np.maximum(likelihood / likelihood.max(), floor), float(corner_s), unfinished < UNFINISHED)


def _corner_s(corners: Floats, curve: Curve) -> float:
    weights = corners**2
    return float(10 ** (np.minimum(LOG_CORNERS_S, np.log10(curve.window_s[-1])) @ weights / weights.sum()))


def corner_likelihood(curve: Curve, shelf_chance: float) -> Floats:
    """For each of `LOG_CORNERS_S`, up to one. It is level beyond the curve's end, so an unfinished curve is a bound.

    Only slopes enter, so neither the first point nor a station's gain matters.
    """
    log_s = np.log10(curve.window_s)
    edges = np.linspace(log_s[0], log_s[-1], 2 + int((log_s[-1] - log_s[0]) / BIN_LOG_S * 4))
    # Overlapping bins, so that the result does not hang on where their edges fall.
    lower, upper = np.maximum(edges - BIN_LOG_S / 2, log_s[0]), np.minimum(edges + BIN_LOG_S / 2, log_s[-1])
    slopes = (np.interp(upper, log_s, curve.log_pd) - np.interp(lower, log_s, curve.log_pd)) / (upper - lower)
    rising = 0.38 / RISING_SIGMA / (1 + ((slopes - RISING_SLOPE) / RISING_SIGMA) ** 2 / 4) ** 2.5
    flat = np.exp(-slopes / CODA_SLOPE) / CODA_SLOPE
    shelf = shelf_chance * np.exp(-0.5 * ((edges - np.log10(SHELF_S)) / SHELF_WIDTH_LOG) ** 2)
    before, after = (1 - shelf) * rising + shelf * flat, 0.9 * flat + 0.1 * rising
    weight = (
        np.minimum(np.interp(edges, log_s, curve.stations) / SMOOTH_STATIONS, 1) * (edges[1] - edges[0]) / BIN_LOG_S
    )
    log_chance = np.interp(LOG_CORNERS_S, edges, np.cumsum(weight * np.log(before / after)))
    return np.asarray(np.exp(log_chance - log_chance.max()))
