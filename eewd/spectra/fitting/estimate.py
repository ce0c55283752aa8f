"""Source parameters with their bootstrap errors, or the reason why the data give none."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.spectra import source
from eewd.spectra.fitting.fit import Fits, fit_spectra
from eewd.spectra.fitting.stack import agreeing, stack
from eewd.spectra.measuring.records import MIN_RECORDS, RecordedEarthquake
from eewd.spectra.source import Phase, S

ROUNDS = 80
_KEPT_FREQUENCIES = 0.8
# A corner must be seen from both sides. Above it, more band is needed to tell it from kappa or the fall-off.
_MARGIN_BELOW, _MARGIN_ABOVE = 1.5, 3.0
_MIN_FREQUENCIES = 12
_MOST_CORNER_SIGMA_LOG10, _MOST_MOMENT_SIGMA_LOG10 = 0.25, 0.45
_ENERGY_BAND_HZ = np.geomspace(0.001, 2000, 400)

Problem = Literal["too_few_records", "clipped", "corner_below_band", "corner_above_band", "undetermined"]


@dataclass(frozen=True)
class Spectrum:
    """Moment-rate spectra as natural logarithms of N·m."""

    records: Floats
    stacked: Floats
    fitted: Floats

    @property
    def band(self) -> Integers:
        return np.flatnonzero(np.isfinite(self.stacked))


@dataclass(frozen=True)
class SourceEstimate:
    problem: Problem | None
    spectrum: Spectrum | None = None
    # What the data determine: the value from all of them, then one from each round of the bootstrap.
    samples: Mapping[str, Floats] = field(default_factory=dict)


def bootstrap_weights(count: int) -> Floats:
    """A row of ones, then a row for each round. Records are reweighted and not dropped, so no event loses them all."""
    return np.vstack((np.ones(count), np.random.default_rng(0).exponential(size=(ROUNDS, count))))


def too_few(event: RecordedEarthquake) -> SourceEstimate:
    return SourceEstimate(
        "clipped" if len(event.records) + event.left_out["clipped"] >= MIN_RECORDS else "too_few_records"
    )


def estimate(phase: Phase, ln_sources: Floats, weights: Floats) -> SourceEstimate:
    """`ln_sources` holds the spectra that the records imply: once, or anew for each row of `weights`."""
    rounds = np.broadcast_to(ln_sources, (*weights.shape, len(phase.frequencies_hz)))
    records = rounds[0]
    kept = agreeing(records)
    if kept.sum() < MIN_RECORDS:
        return SourceEstimate("undetermined")
    stacks = stack(rounds[:, kept], weights[:, kept])
    if np.isfinite(stacks[0]).sum() < _MIN_FREQUENCIES:
        return SourceEstimate("undetermined")
    counts = np.isfinite(records[kept]).sum(axis=0)
    chosen = np.random.default_rng(1).random(stacks.shape) < _KEPT_FREQUENCIES
    chosen[0] = True
    # The source departs from the model, the records scatter, and what is unknown of path and site grows with frequency.
    variances = 0.25**2 + 0.5**2 / np.maximum(counts, 1) + (np.pi * 0.02 * phase.frequencies_hz) ** 2
    fits = fit_spectra(phase, stacks, (chosen + 1e-6) / variances)
    fitted = fits.ln_source(phase.frequencies_hz) + fits.ln_kappa(phase.frequencies_hz)
    spectrum = Spectrum(records[kept], stacks[0], fitted[0])
    low_hz, high_hz = phase.frequencies_hz[spectrum.band[[0, -1]]]
    if fits.corner_hz[0] < _MARGIN_BELOW * low_hz:
        return SourceEstimate("corner_below_band", spectrum)
    if sigma(np.log10(fits.moment_nm)) > _MOST_MOMENT_SIGMA_LOG10:
        return SourceEstimate("undetermined", spectrum)
    if fits.corner_hz[0] > high_hz / _MARGIN_ABOVE:
        return SourceEstimate("corner_above_band", spectrum, {"moment_nm": fits.moment_nm})
    if sigma(np.log10(fits.corner_hz)) > _MOST_CORNER_SIGMA_LOG10:
        return SourceEstimate("undetermined", spectrum, {"moment_nm": fits.moment_nm})
    return SourceEstimate(None, spectrum, _parameters(phase, fits, stacks - fitted))


def sigma(samples: Floats) -> float:
    return float(np.std(samples[1:], ddof=1))


def _parameters(phase: Phase, fits: Fits, residuals: Floats) -> dict[str, Floats]:
    radius_m = phase.radius_m(fits.corner_hz)
    stress_drop_pa = source.stress_drop_pa(fits.moment_nm, radius_m)
    parameters = {
        "moment_nm": fits.moment_nm,
        "corner_hz": fits.corner_hz,
        "radius_km": radius_m / 1e3,
        "stress_drop_mpa": stress_drop_pa / 1e6,
    }
    if phase is not S:
        return parameters | {"falloff": fits.falloff}
    # The observed spectrum inside the band, and the fit outside. From the fit alone, ε would be a constant.
    seen = np.isfinite(residuals[0])
    observed = [np.interp(_ENERGY_BAND_HZ, S.frequencies_hz[seen], row[seen], left=0, right=0) for row in residuals]
    energy_j = source.radiated_energy_j(_ENERGY_BAND_HZ, np.exp(fits.ln_source(_ENERGY_BAND_HZ) + np.array(observed)))
    apparent_stress_pa = source.apparent_stress_pa(energy_j, fits.moment_nm)
    return parameters | {
        "energy_j": energy_j,
        "apparent_stress_mpa": apparent_stress_pa / 1e6,
        "epsilon": source.epsilon(stress_drop_pa, apparent_stress_pa),
    }
