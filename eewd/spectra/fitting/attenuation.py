"""Spreading and Q of S waves: the assumed path, and the same terms fitted to an inverted one."""

import math
from dataclasses import dataclass

import numpy as np

from eewd.core.arrays import Floats
from eewd.spectra.source import S

_HINGE_KM = 75.0  # the general model of Wang, Ren & Wen 2018: 1/R, then 1/√R once the Moho reflects


@dataclass(frozen=True)
class Quality:
    """Q = q0 f^eta."""

    q0: float
    eta: float

    def at(self, frequencies_hz: Floats) -> Floats:
        return self.q0 * frequencies_hz**self.eta


ACTIVE_CRUST = Quality(200.0, 0.6)


@dataclass(frozen=True)
class Decay:
    spreading: float  # n in R^-n
    quality: Quality
    q: Floats  # at each frequency, given that spreading; NaN where the curve shows no loss


def ln_assumed_path(distances_km: Floats, quality: Quality) -> Floats:
    """A row for each distance, relative to 1 m from the source."""
    spreading_m = 1000 * np.minimum(distances_km, np.sqrt(_HINGE_KM * distances_km))
    return np.asarray(-np.log(spreading_m)[:, None] - _loss(distances_km) / quality.at(S.frequencies_hz))


def fit_decay(distances_km: Floats, ln_attenuation: Floats) -> Decay | None:
    """One exponent for all frequencies: fitted at each, it trades off against Q. NaN marks unknown values."""
    known = np.isfinite(ln_attenuation)
    known &= known.sum(axis=0) >= 5
    columns = known.any(axis=0)
    if columns.sum() < 10:
        return None

    def centred(values: Floats) -> Floats:  # each frequency has its own level
        means = np.where(known, values, 0).sum(axis=0) / np.maximum(1, known.sum(axis=0))
        return np.asarray(np.where(known, values - means, 0))

    observed, loss = centred(-ln_attenuation), centred(_loss(distances_km))
    spread = centred(np.broadcast_to(np.log(distances_km)[:, None], known.shape))
    trials = []
    for eta in np.arange(131) / 100:
        design = np.column_stack((spread[known], (loss / S.frequencies_hz**eta)[known]))
        solution = np.linalg.lstsq(design, observed[known])[0]
        trials.append((np.sum((design @ solution - observed[known]) ** 2), eta, *solution))
    _, eta, spreading, inverse_q0 = min(trials)
    if inverse_q0 <= 0 or spreading <= 0 or not 0 < eta < 1.3:
        return None
    slope = ((observed - spreading * spread) * loss).sum(axis=0)
    q = np.divide((loss**2).sum(axis=0), slope, out=np.full(len(slope), np.nan), where=slope > 0)
    return Decay(float(spreading), Quality(float(1 / inverse_q0), float(eta)), q)


def _loss(distances_km: Floats) -> Floats:
    return math.pi * np.outer(1000 * distances_km / S.velocity_m_s, S.frequencies_hz)
