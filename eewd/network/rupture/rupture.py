"""A rupture length with its 80% range, from the magnitude's scaling, the LPDT curve and the shaking together."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import median

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.geo import unproject
from eewd.core.messages import FaultLine, Position, Rupture
from eewd.network.picks.readings import Reading
from eewd.network.quantiles import posterior_quantiles
from eewd.network.rupture import attenuation, line, lpdt, plateau, scaling
from eewd.network.rupture.peaks import StationPeaks
from eewd.profiles.model import Lpdt

LOG_LENGTHS_KM = np.arange(-4.5, 3.3, 0.01)
_LOG_EDGES_KM = np.append(LOG_LENGTHS_KM - 0.005, LOG_LENGTHS_KM[-1] + 0.005)
SCALING_SIGMA = 0.2  # of log length at a known magnitude, worldwide
GROWTH_SIGMA = 0.2  # added above the median while the rupture may still grow
PLATEAU_SIGMA = 0.15  # of log plateau time at a known length: rupture speed, directivity, slip history
_BLUR = np.exp(-0.5 * (np.arange(-40, 41) * plateau.LOG_CORNER_STEP / PLATEAU_SIGMA) ** 2)
_PADDED = np.arange(-40, len(plateau.CORNERS_S) + 40)
UNUSUAL_CHANCE = 0.2
# On real records, later P phases prolong the curve: its lengths are too great, and less sure than they look.
CURVE_EXCESS_LOG, CURVE_WEIGHT = 0.25, 0.8
NARROWED = 0.8
SUBDUCTION_LOG_LENGTH = -0.12  # a great rupture between plates is wider and shorter than one in the crust
RESOLVED_DEG = 24.0
EARLY_PLATEAU_S = 4.0
# The normal distribution function as a table: importing scipy's would add half a second to every restart.
_SCORES = np.linspace(-7, 7, 2801)
_NORMAL_SHARES = np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in _SCORES])


@dataclass(frozen=True, slots=True)
class RuptureEstimate:
    rupture: Rupture
    chance: Floats  # of each of `LOG_LENGTHS_KM`, before the shaking
    haskell_share: float  # of the two source models
    magnitude: float | None = None  # from the curve's level
    curve: lpdt.Curve | None = None
    plateau_s: float | None = None
    model: Callable[[], Floats] | None = None  # the fit to the curve, at its windows: only plots need it


def by_scaling(magnitude: float, sigma: float, growing: bool) -> RuptureEstimate:
    prior = _scaling(magnitude, sigma, growing)
    return _summarise(prior, prior, magnitude, _haskell_share(magnitude), False)


def by_posterior(
    readings: Sequence[Reading], settings: Lpdt, magnitude: float, sigma: float, growing: bool
) -> RuptureEstimate:
    """Both of the paper's switches, at M7 and at a 4 s plateau, are blended so that nothing jumps."""
    curve = lpdt.stacked_curve(readings, settings, magnitude)
    if curve is None:
        return by_scaling(magnitude, sigma, growing)
    haskell_share, prior = _haskell_share(magnitude), _scaling(magnitude, sigma, growing)
    end = plateau.source_end(curve, lpdt.stacked_curve(readings, settings, magnitude, plain=True))
    late, level = _blend(math.log10(end.corner_s / EARLY_PLATEAU_S), 0.12), float(curve.log_pd[-1])
    by_level = (1 - late) * settings.early.magnitude(level) + late * settings.late.magnitude(level)
    by_curve = _length_likelihood(end.likelihood, readings, magnitude, haskell_share)
    chance = prior * np.interp(LOG_LENGTHS_KM + CURVE_EXCESS_LOG, LOG_LENGTHS_KM, by_curve) ** CURVE_WEIGHT
    found = _summarise(chance, prior, magnitude, haskell_share, end.reached)
    plateau_s, model = end.corner_s if end.reached else None, partial(plateau.broken_line, curve, end.corner_s)
    return replace(found, magnitude=by_level, curve=curve, plateau_s=plateau_s, model=model)


def as_published(
    readings: Sequence[Reading], settings: Lpdt, magnitude: float, sigma: float, growing: bool
) -> RuptureEstimate:
    """The paper's fit, once the curve is long enough to hold it. Before that it would extrapolate wildly."""
    curve = lpdt.published_curve(readings, settings, magnitude)
    prior, haskell = _scaling(magnitude, sigma, growing), float(magnitude > scaling.HASKELL_MAGNITUDE)
    if curve is None:
        return _summarise(prior, prior, magnitude, haskell, False)
    fit, end_s = plateau.fit_exponentials(curve), float(curve.window_s[-1])
    plateau_s = scaling.plateau_time_s(fit.t2_s)
    log_km = math.log10(_length_km(np.array([plateau_s]), magnitude, haskell)[0])
    # A short curve can show a shelf that is far too early for an earthquake so large and still growing.
    if 2 * fit.t2_s > end_s or (growing and log_km < _quantiles(prior)[0]):
        by_level = (settings.early if end_s <= EARLY_PLATEAU_S else settings.late).magnitude(float(curve.log_pd[-1]))
        beyond = np.where(math.log10(end_s) <= plateau.LOG_CORNERS_S, 1.0, 4 * plateau.LATER_PHASE_CHANCE)
        chance = prior * _length_likelihood(beyond, readings, magnitude, haskell)
        return replace(_summarise(chance, prior, magnitude, haskell, False), magnitude=by_level, curve=curve)
    by_level = (settings.early if plateau_s <= EARLY_PLATEAU_S else settings.late).magnitude(fit.level)
    # Short of the plateau, the length may yet prove much greater.
    chance = _split_normal(log_km, PLATEAU_SIGMA, PLATEAU_SIGMA + (GROWTH_SIGMA if growing or plateau_s > end_s else 0))
    found = _summarise(chance, prior, magnitude, haskell, plateau_s <= end_s)
    return replace(found, magnitude=by_level, curve=curve, plateau_s=plateau_s, model=partial(fit.at, curve.window_s))


def by_shaking(
    estimate: RuptureEstimate, source: line.SourceEstimate, peaks: StationPeaks | None, epicentre: tuple[float, float]
) -> tuple[RuptureEstimate, line.FaultLines | None]:
    """The estimate with the stations' peaks added to its posterior, and the lines that remain possible."""
    great = attenuation.subduction_share(source.magnitude, source.depth_km) * min(max(source.magnitude - 6.5, 0), 1)
    chance = np.interp(LOG_LENGTHS_KM - great * SUBDUCTION_LOG_LENGTH, LOG_LENGTHS_KM, estimate.chance)
    lines = line.fit_lines(peaks, source, LOG_LENGTHS_KM, chance) if peaks else None
    found = _quantiles(chance * lines.likelihood if lines else chance)
    fault = _line(lines, 10 ** float(found[1]), epicentre) if lines else None
    news = {**_lengths(found, source.magnitude, estimate.haskell_share), "line": fault}
    return replace(estimate, rupture=estimate.rupture.model_copy(update=news)), lines


def _line(lines: line.FaultLines, length_km: float, epicentre: tuple[float, float]) -> FaultLine | None:
    if lines.strike_sigma_deg > RESOLVED_DEG:
        return None
    ahead_km = lines.share_ahead * length_km
    shape = np.array([[math.radians(lines.strike_deg)], [lines.offset_km], [ahead_km], [length_km - ahead_km]])
    places = (unproject(*epicentre, *end) for end in line.trace_km(*shape)[0].tolist())
    behind, ahead = (Position(latitude=round(north, 3), longitude=round(east, 3)) for north, east in places)
    strike_deg, sigma_deg = round(lines.strike_deg) % 180, round(lines.strike_sigma_deg)
    return FaultLine(strike_deg=strike_deg, strike_sigma_deg=sigma_deg, ends=(behind, ahead))


def _haskell_share(magnitude: float) -> float:
    return _blend(magnitude - scaling.HASKELL_MAGNITUDE, 0.15)


def _blend(beyond: float, width: float) -> float:
    return 0.5 + 0.5 * math.tanh(beyond / width / 2)


def _split_normal(middle: float, below: float, above: float) -> Floats:
    edges = _LOG_EDGES_KM - middle
    shares = np.interp(edges / np.where(edges < 0, below, above), _SCORES, _NORMAL_SHARES)
    return np.asarray(shares[1:] - shares[:-1] + 1e-300)


def _scaling(magnitude: float, sigma: float, growing: bool) -> Floats:
    middle, spread = math.log10(scaling.scaled_length_km(magnitude)), math.hypot(SCALING_SIGMA, 0.59 * sigma)
    usual = _split_normal(middle, spread, math.hypot(spread, growing * GROWTH_SIGMA))
    # An unusually slow source also shakes less, and a sharp one more, so scaling from amplitudes then errs twice over.
    return (1 - UNUSUAL_CHANCE) * usual + UNUSUAL_CHANCE * _split_normal(middle, 1.8 * spread, 1.8 * spread)


def _length_km(plateau_s: Floats, magnitude: float, haskell_share: float) -> Floats:
    diameter_km = 2 * scaling.circular_radius_km(plateau_s)
    # Haskell's length turns negative where the rise time outlasts the source.
    haskell_km = np.maximum(scaling.haskell_length_km(plateau_s, scaling.moment_n_m(magnitude)), diameter_km / 2)
    return np.asarray(diameter_km ** (1 - haskell_share) * haskell_km**haskell_share)


def _length_likelihood(corners: Floats, readings: Sequence[Reading], magnitude: float, haskell_share: float) -> Floats:
    """From the likelihood of the curve's corner to that of the length."""
    blurred = np.convolve(corners.take(_PADDED, mode="clip"), _BLUR, mode="valid")
    plateau_s = plateau.CORNERS_S
    # The path smears even an instant source into a pulse about this long.
    smear_s = 0.25 + 0.004 * median(reading.hypocentral_km for reading in readings)
    seen = np.interp(np.log10(np.hypot(plateau_s, smear_s)), plateau.LOG_CORNERS_S, blurred / blurred.max())
    return np.asarray(np.interp(LOG_LENGTHS_KM, np.log10(_length_km(plateau_s, magnitude, haskell_share)), seen))


def _quantiles(chance: Floats) -> Floats:
    return posterior_quantiles(LOG_LENGTHS_KM, chance, (0.1, 0.5, 0.9))


def _summarise(chance: Floats, prior: Floats, magnitude: float, haskell_share: float, reached: bool) -> RuptureEstimate:
    found, scaled = _quantiles(chance), _quantiles(prior)
    basis = "lpdt" if found[2] - found[0] <= NARROWED * (scaled[2] - scaled[0]) else "scaling"
    words = {"basis": basis, "plateau": reached, "model": "haskell" if haskell_share > 0.5 else "circular"}
    rupture = Rupture.model_validate(_lengths(found, magnitude, haskell_share) | words)
    return RuptureEstimate(rupture, chance, haskell_share)


def _lengths(log_quantiles_km: Floats, magnitude: float, haskell_share: float) -> dict[str, float]:
    """The fields of a `Rupture` that follow from the length."""
    low_km, length_km, high_km = (10**log_quantiles_km).tolist()
    moment = scaling.moment_n_m(magnitude)
    circular_mpa = scaling.circular_stress_drop_mpa(length_km / 2, moment)
    drop_mpa = circular_mpa ** (1 - haskell_share) * scaling.haskell_stress_drop_mpa(length_km, moment) ** haskell_share
    values = {"length_km": length_km, "low_km": low_km, "high_km": high_km, "stress_drop_mpa": drop_mpa}
    return {name: _three_figures(value) for name, value in values.items()}


def _three_figures(value: float) -> float:
    return float(f"{value:.3g}")
