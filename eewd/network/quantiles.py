"""Quantiles of a few values, as numpy gives them. Its own take twenty times as long to check their arguments."""

from collections.abc import Iterable


def quantile(values: Iterable[float], share: float) -> float:
    ordered = sorted(values)
    below, beyond = divmod(share * (len(ordered) - 1), 1)
    value = ordered[int(below)]
    return value + beyond * (ordered[int(below) + 1] - value) if beyond else value


def median(values: Iterable[float]) -> float:
    return quantile(values, 0.5)
