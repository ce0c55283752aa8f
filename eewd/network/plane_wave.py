"""The flat wavefront that fits some onsets best."""

import math

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.compiled import compiled

THINNEST = 1e-3  # stations on a line thinner than this share of its length say nothing across it


@compiled
def fit_plane_wave(offsets_km: Floats, times_s: Floats) -> tuple[float, float, Floats]:
    """From rows of east and north: the stations' aperture in km, the slowness in s/km, and each onset's misfit."""
    count = len(times_s)
    mean_east = mean_north = mean_s = east2 = north2 = cross = farthest2 = 0.0
    for pick in range(count):
        mean_east += offsets_km[0, pick] / count
        mean_north += offsets_km[1, pick] / count
        mean_s += times_s[pick] / count
    along_km, misfits_s = np.empty(count), np.empty(count)
    for pick in range(count):
        east, north = offsets_km[0, pick] - mean_east, offsets_km[1, pick] - mean_north
        east2, north2, cross = east2 + east**2, north2 + north**2, cross + east * north
        farthest2, misfits_s[pick] = max(farthest2, east**2 + north**2), times_s[pick] - mean_s
    # Along the stations' principal axes, the two parts of the slowness are independent.
    longest, slowness2 = math.atan2(2 * cross, east2 - north2) / 2, 0.0
    for axis in (longest, longest + math.pi / 2):
        spread = moment = 0.0
        for pick in range(count):
            east, north = offsets_km[0, pick] - mean_east, offsets_km[1, pick] - mean_north
            along_km[pick] = east * math.cos(axis) + north * math.sin(axis)
            spread, moment = spread + along_km[pick] ** 2, moment + along_km[pick] * misfits_s[pick]
        slowness = moment / spread if spread > THINNEST**2 * (east2 + north2) + 1e-12 else 0.0
        slowness2 += slowness**2
        for pick in range(count):
            misfits_s[pick] -= slowness * along_km[pick]
    for pick in range(count):
        misfits_s[pick] = abs(misfits_s[pick])
    return 2 * math.sqrt(farthest2), math.sqrt(slowness2), misfits_s
