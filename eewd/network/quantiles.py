"""Quantiles of a few values, and of a posterior on a grid."""

from collections.abc import Iterable, Sequence

import numpy as np

from eewd.core.arrays import Floats


def quantile(values: Iterable[float], share: float) -> float:
    """As numpy gives it. Its own takes far longer to check its arguments than to sort a few values."""
    ordered = sorted(values)
    below, beyond = divmod(share * (len(ordered) - 1), 1)
    value = ordered[int(below)]
    return value + beyond * (ordered[int(below) + 1] - value) if beyond else value


def posterior_quantiles(grid: Floats, chance: Floats, shares: Sequence[float]) -> Floats:
    return np.asarray(np.interp(shares, (chance.cumsum() - chance / 2) / chance.sum(), grid))
