"""One earthquake's source spectrum from those that its records imply."""

import numpy as np

from eewd.core.arrays import Flags, Floats

_MOST_OFFSET = np.log(8)  # more than sites and radiation explain: a wrong gain
_MOST_EXCESS = np.log(2)  # so that one station's resonance does not become the source's


def agreeing(ln_sources: Floats) -> Flags:
    """The records whose level is near that of the others."""
    offsets = _offsets(ln_sources, np.ones(len(ln_sources)))
    return np.asarray(np.abs(offsets - np.median(offsets)) < _MOST_OFFSET)


def stack(ln_sources: Floats, weights: Floats) -> Floats:
    """NaN at frequencies that too few records reach. Both arrays may have a first axis of bootstrap rounds.

    Only the strongest records stand above the noise at the ends of the band, and a plain mean would rise there.
    So each record is first moved to the common level.
    """
    present = np.isfinite(ln_sources)
    shares = _shares(present, weights)
    levelled = np.nan_to_num(ln_sources - _offsets(ln_sources, weights)[..., None])
    mean = (shares * levelled).sum(axis=-2)
    # Power is what averages out interference: the holes of single spectra drag a mean of logarithms down.
    power = (shares * np.exp(2 * np.minimum(levelled - mean[..., None, :], _MOST_EXCESS))).sum(axis=-2)
    enough = present.sum(axis=-2) >= max(2, 0.15 * present.shape[-2])
    return np.asarray(mean + np.log(np.where(enough, power, np.nan)) / 2)


def _offsets(ln_sources: Floats, weights: Floats) -> Floats:
    present, values = np.isfinite(ln_sources), np.nan_to_num(ln_sources)
    shares, widths, offsets = _shares(present, weights), present.sum(axis=-1), np.zeros(weights.shape)
    for _ in range(8):
        mean = (shares * (values - offsets[..., None])).sum(axis=-2, keepdims=True)
        offsets = (present * (values - mean)).sum(axis=-1) / widths
        offsets -= np.average(offsets, axis=-1, weights=weights * widths, keepdims=True)
    return offsets


def _shares(present: Flags, weights: Floats) -> Floats:
    """Of each record in the mean at each frequency."""
    shares = present * weights[..., None]
    return np.asarray(shares / np.maximum(shares.sum(axis=-2, keepdims=True), 1e-12))
