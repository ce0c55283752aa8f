"""The spectral-ratio correction (Wang, Ren & Wen 2018, equations 4 and 7).

The inversion cannot see what all records share: the path inside the reference distance, and the mean site. The ratio
of two earthquakes at one place is free of both and gives their corners; what then remains of their spectra is the
shared part. A ratio holds no absolute moment, so the correction is 1 below the larger one's corner.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from eewd.core.arrays import Floats
from eewd.spectra.fitting.fit import best_shapes
from eewd.spectra.fitting.model import Model
from eewd.spectra.fitting.stack import stack
from eewd.spectra.measuring.records import MIN_RECORDS, RecordedEarthquake, depth_km, epicentral_km
from eewd.spectra.source import S, ln_shape

_MOST_APART_KM = 10.0
_LEAST_MOMENT_RATIO = 15.0
_MOST_MISFIT = 0.25
_LARGEST_TRIED, _PAIRS_EACH = 10, 4
_CORNERS_HZ = np.geomspace(0.01, 40, 210)
_LOWER, _UPPER = np.triu_indices(len(_CORNERS_HZ), 15)


def ln_ratio_correction(events: Sequence[RecordedEarthquake], model: Model) -> Floats | None:
    """The median over the pairs that give one; None if no pair does."""
    shapes = ln_shape(S.frequencies_hz, _CORNERS_HZ[:, None])
    ratios = shapes[_LOWER] - shapes[_UPPER]
    sources = {e: dict(zip((r.station for r in e.records), model.ln_sources(e.records), strict=True)) for e in events}
    sizes = {
        event: np.nanmax(stack(np.array(list(rows.values())), np.ones(len(rows)))) for event, rows in sources.items()
    }
    corrections: list[Floats] = []
    for large in sorted(events, key=lambda event: -sizes[event])[:_LARGEST_TRIED]:
        smaller = [event for event in events if sizes[event] < sizes[large] - math.log(_LEAST_MOMENT_RATIO) / 2]
        found = (_from_pair(sources[large], sources[small], shapes, ratios) for small in _nearest(large, smaller))
        corrections += islice((correction for correction in found if correction is not None), _PAIRS_EACH)
    if not corrections:
        return None
    known = np.flatnonzero(np.isfinite(corrections).sum(axis=0) >= len(corrections) / 2)
    if not len(known):
        return None
    median = np.nanmedian(np.array(corrections)[:, known], axis=0)
    return np.asarray(np.interp(np.arange(len(S.frequencies_hz)), known, median, left=0))


def _nearest(event: RecordedEarthquake, others: Sequence[RecordedEarthquake]) -> Iterator[RecordedEarthquake]:
    quake = event.quake
    apart_km = {o: math.hypot(epicentral_km(quake, o.quake), depth_km(quake) - depth_km(o.quake)) for o in others}
    return (other for other in sorted(others, key=apart_km.__getitem__) if apart_km[other] <= _MOST_APART_KM)


def _from_pair(large: dict[str, Floats], small: dict[str, Floats], shapes: Floats, ratios: Floats) -> Floats | None:
    common = [station for station in large if station in small and np.isfinite(large[station] - small[station]).any()]
    if len(common) < MIN_RECORDS:
        return None
    weights, differences = np.ones(len(common)), np.array([large[station] - small[station] for station in common])
    observed = stack(differences, weights)
    band_hz = S.frequencies_hz[np.isfinite(observed)]
    if len(band_hz) < 20:  # a decade
        return None
    (best,), (level,) = best_shapes(ratios, observed[None], np.ones((1, len(observed))))
    corner_hz = _CORNERS_HZ[_LOWER[best]]
    misfit = math.sqrt(np.nanmean((observed - level - ratios[best]) ** 2))
    if (
        level < math.log(_LEAST_MOMENT_RATIO)
        or misfit > _MOST_MISFIT
        or not 2 * band_hz[0] < corner_hz < band_hz[-1] / 4
    ):
        return None
    # Both spectra show the shared part, and their mean halves what is peculiar to either.
    middle = stack(np.array([large[station] + small[station] for station in common]) / 2, weights)
    shared = middle - (shapes[_LOWER[best]] + shapes[_UPPER[best]]) / 2
    return np.asarray(shared - np.nanmean(shared[S.frequencies_hz < corner_hz]))
