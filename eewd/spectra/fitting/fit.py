"""Grid search for the moment and the corner of source spectra."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.spectra.source import LG, Phase, S, ln_shape

_CORNERS_HZ = np.geomspace(0.005, 60, 480)
_FALLOFFS = np.linspace(1.5, 4, 51)
# Loss near the surface, which no path model holds. It is negative where the assumed Q is too low.
_KAPPAS_S = np.linspace(-0.02, 0.1, 31)
# In a narrow band, kappa and the corner bend a spectrum alike. So an unusual kappa adds to the mean square.
_USUAL_KAPPAS_S, _KAPPA_SIGMA_S, _COST_OF_A_SIGMA = (0.0, 0.04), 0.02, 0.01


@dataclass(frozen=True)
class Fits:
    """One value for each spectrum."""

    moment_nm: Floats
    corner_hz: Floats
    falloff: Floats
    kappa_s: Floats

    def ln_source(self, frequencies_hz: Floats) -> Floats:
        shapes = ln_shape(frequencies_hz, self.corner_hz[:, None], self.falloff[:, None])
        return np.log(self.moment_nm)[:, None] + shapes

    def ln_kappa(self, frequencies_hz: Floats) -> Floats:
        return -np.pi * np.outer(self.kappa_s, frequencies_hz)


def fit_spectra(phase: Phase, ln_spectra: Floats, weights: Floats) -> Fits:
    """Brune's shape with a free kappa for S, and a free fall-off for Lg. Both arrays have a row for each spectrum."""
    grid, shapes = _grid(phase is LG)
    penalties = _COST_OF_A_SIGMA * ((grid.kappa_s - grid.kappa_s.clip(*_USUAL_KAPPAS_S)) / _KAPPA_SIGMA_S) ** 2
    best, levels = best_shapes(shapes, ln_spectra, weights, penalties)
    return Fits(np.exp(levels), grid.corner_hz[best], grid.falloff[best], grid.kappa_s[best])


def best_shapes(
    shapes: Floats, ln_spectra: Floats, weights: Floats, penalties: Floats | float = 0.0
) -> tuple[Integers, Floats]:
    """For each spectrum, the row of `shapes` that fits it best in least squares, and the level to add to that row."""
    weights = np.where(np.isfinite(ln_spectra), weights, 0)
    weights, data = weights / weights.sum(axis=1, keepdims=True), np.nan_to_num(ln_spectra)
    means, shape_means = (weights * data).sum(axis=1), weights @ shapes.T
    costs = weights @ (shapes**2).T - shape_means**2 - 2 * (weights * (data - means[:, None])) @ shapes.T
    best = (costs + penalties).argmin(axis=1)
    return best, means - shape_means[np.arange(len(best)), best]


@cache
def _grid(lg: bool) -> tuple[Fits, Floats]:
    axes = (_CORNERS_HZ, _FALLOFFS, np.zeros(1)) if lg else (_CORNERS_HZ, np.full(1, 2.0), _KAPPAS_S)
    corner_hz, falloff, kappa_s = (axis.ravel() for axis in np.meshgrid(*axes))
    grid, frequencies_hz = Fits(np.ones(len(corner_hz)), corner_hz, falloff, kappa_s), (LG if lg else S).frequencies_hz
    return grid, grid.ln_source(frequencies_hz) + grid.ln_kappa(frequencies_hz)
