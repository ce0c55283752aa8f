"""Windows whose spectrum would not be the ground's."""

import numpy as np

from eewd.spectra.measuring.traces import GroundTrace
from eewd.station.quality import linear_range_cm_s

_MOST_MISSING = 0.1


class Unusable(Exception):
    """Why a sensor gives no spectrum, in words that follow a count of stations."""


def is_whole(window: GroundTrace) -> bool:
    return len(window.counts) > 1 and np.isnan(window.counts).mean() <= _MOST_MISSING


def check_signal(window: GroundTrace) -> None:
    if not is_whole(window):
        raise Unusable("with gaps")
    counts = window.counts[~np.isnan(window.counts)]
    low, high = counts.min(), counts.max()
    if low == high:
        raise Unusable("with a dead channel")
    if 100 * max(high, -low) / window.channel.counts_per_si > linear_range_cm_s(window.channel):
        raise Unusable("clipped")
    if len(np.unique(counts)) < 50:  # a few digitiser steps pile up at their extremes too
        return
    middle = np.median(counts)
    for extreme in (low, high):
        # Ground motion thins out towards its peak. Against a rail it piles up, even where a filter rounds the flat top.
        below = np.abs(counts - extreme)
        reach = abs(extreme - middle)
        at_rail = np.count_nonzero(below <= 0.02 * reach)
        near_rail = np.count_nonzero(below <= 0.1 * reach) - at_rail
        held = np.count_nonzero(below == 0)
        if (held >= 4 and held > 0.7 * at_rail and at_rail > near_rail) or (at_rail >= 10 and at_rail > 2 * near_rail):
            raise Unusable("clipped")
