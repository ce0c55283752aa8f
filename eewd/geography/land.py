"""The land and the borders around a network.

land.npz and borders.npz are from Natural Earth's 1:10m land and countries, version 4.1.0 (public domain), simplified
to 0.002° and 0.008°. `steps` holds the differences between successive longitudes and latitudes in 1/400°, and `sizes`
the number of points in each ring or line.
"""

from pathlib import Path

import numpy as np

from eewd.core.arrays import Flags, Floats

_STEPS_PER_DEGREE = 400
_MOST_POINTS = 12_000  # in the box, and as many again in its margin


def land_within(west: float, east: float, south: float, north: float, margin_degrees: float = 0.0) -> Floats:
    """A row of longitudes and one of latitudes, with NaN between rings. `west` and `east` may lie beyond ±180."""
    box_low, box_high = np.array([[west], [south]]), np.array([[east], [north]])
    low, high = box_low - margin_degrees, box_high + margin_degrees
    points = _joined([_clipped(ring, low, high) for ring in _touching("land.npz", low, high)])
    in_box, gaps = np.asarray(((points > box_low) & (points < box_high)).all(axis=0)), np.isnan(points[0])
    ends = gaps | np.roll(gaps, 1) | np.roll(gaps, -1) | ((points == low) | (points == high)).any(axis=0)
    return points[:, ends | _thinned(in_box) | _thinned(~in_box)]


def borders_within(west: float, east: float, south: float, north: float, margin_degrees: float = 0.0) -> Floats:
    """Between countries, in the form of `land_within`. Each is whole, and so may run on beyond the margin."""
    low, high = np.array([[west], [south]]) - margin_degrees, np.array([[east], [north]]) + margin_degrees
    return _joined(_touching("borders.npz", low, high))


def _touching(file_name: str, low: Floats, high: Floats) -> list[Floats]:
    with np.load(Path(__file__).with_name(file_name)) as outlines:
        points, sizes = outlines["steps"].cumsum(axis=1) / _STEPS_PER_DEGREE, outlines["sizes"]
    starts = sizes.cumsum() - sizes
    least, most = np.minimum.reduceat(points, starts, axis=1), np.maximum.reduceat(points, starts, axis=1)
    return [
        points[:, starts[ring] : starts[ring] + sizes[ring]] + turn
        for turn in np.array([[[degrees], [0]] for degrees in (-360, 0, 360, 720)])
        for ring in np.flatnonzero(((least + turn < high) & (most + turn > low)).all(axis=0))
    ]


def _joined(outlines: list[Floats]) -> Floats:
    gap = np.full((2, 1), np.nan)
    return np.hstack([gap, *(part for outline in outlines for part in (outline, gap))])


def _thinned(chosen: Flags) -> Flags:
    return np.asarray(chosen & (chosen.cumsum() % (1 + chosen.sum() // _MOST_POINTS) == 0))


def _clipped(ring: Floats, low: Floats, high: Floats) -> Floats:
    """What lies outside is pressed onto the box, and then only the ends of each run along one side are kept."""
    ring = np.clip(ring, low, high)
    sides = np.array([[1], [2]]) * (ring == low) + np.array([[4], [8]]) * (ring == high)
    side = sides.sum(axis=0)
    return ring[:, (side == 0) | (side != np.roll(side, 1)) | (side != np.roll(side, -1))]
