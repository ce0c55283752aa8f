"""The peak motions that stations have recorded of one earthquake, and cells of neighbours that count as one."""

from dataclasses import dataclass

import numpy as np

from eewd.core.arrays import Flags, Floats, Integers, Samples

CELL_GROWTH = 1.15


@dataclass(frozen=True, slots=True)
class StationPeaks:
    """A column for each station."""

    places_km: Floats  # east and north of the epicentre
    ln_peaks: Floats  # the larger horizontal's, in the rows of `attenuation`; NaN where one is unknown
    after_s: Floats  # how long its record runs on after the hypocentre's S wave; negative before it
    at_least: Flags  # clipped, outside the sensor's band, or broken by a gap

    def __len__(self) -> int:
        return len(self.after_s)

    def where(self, chosen: Flags) -> "StationPeaks":
        columns = self.places_km, self.ln_peaks, self.after_s
        places_km, ln_peaks, after_s = (each[..., chosen] for each in columns)
        return StationPeaks(places_km, ln_peaks, after_s, self.at_least[chosen])


@dataclass(frozen=True, slots=True)
class Cells:
    of_station: Integers
    counts: Integers

    def mean(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.of_station, values) / self.counts)


def cells_of(places_km: Floats, sizes_km: Floats, most: int) -> Cells:
    """Squares of about the size that each station asks for, or all larger if there would be too many."""
    growth = 1.0
    while True:
        order = np.round(np.log2(sizes_km))
        east, north = np.floor(places_km / (growth * 2**order) + 0.5)
        keys, of_station, counts = np.unique((east * 1e5 + north) * 64 + order, return_inverse=True, return_counts=True)
        if len(keys) <= most:
            return Cells(of_station, counts)
        growth *= max(CELL_GROWTH, (len(keys) / most) ** 0.5)


def apart_km(places_km: Floats, others_km: Floats) -> Samples:
    """A row for each of the first, and a column for each of the others."""
    (east, north), (other_east, other_north) = places_km.astype(np.float32), others_km.astype(np.float32)
    squares, across = east[:, None] - other_east, north[:, None] - other_north
    squares *= squares
    across *= across
    squares += across
    return np.asarray(np.sqrt(squares, out=squares))
