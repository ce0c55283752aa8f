"""How hard an event had shaken its stations by each moment of data time, whatever order the data came in."""

from dataclasses import dataclass

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.core.observations import FRAME_NS

UPPER_SHARE = 0.65  # the stations that P has only just reached have not seen the peak
FIRST_PICKS = 4


@dataclass(frozen=True, slots=True)
class LevelCurve:
    """A level is log peak acceleration so far, with its decay over distance taken out."""

    first_frame: int
    levels: Floats

    def at(self, times_ns: Integers) -> Floats:
        """Of the frames that had ended by then. The curve is flat beyond its ends."""
        return self.levels.take(times_ns // FRAME_NS - 1 - self.first_frame, mode="clip")


def level_curve(
    first_frame: int, peaks_cm_s2: Floats, onsets_ns: Integers, ends_ns: Integers, decays: Floats
) -> LevelCurve | None:
    """`peaks_cm_s2` has a row for each station and a column for each frame. It is NaN where no data have come."""
    frames = first_frame + np.arange(peaks_cm_s2.shape[1])
    heard, stops = ~np.isnan(peaks_cm_s2), ends_ns[:, None] // FRAME_NS
    own = heard & (frames >= onsets_ns[:, None] // FRAME_NS) & (frames < stops)
    peaks = np.fmax.accumulate(np.where(own, peaks_cm_s2 * 10 ** decays[:, None], np.nan), axis=1)
    # A station whose data stop short of its train's end says nothing of the time after them.
    reached = np.where(heard, frames + 1, 0).max(axis=1, initial=0)[:, None]
    peaks[(frames >= reached) & (reached < stops)] = np.nan
    counts = len(peaks) - np.isnan(peaks).sum(axis=0)
    (known,) = counts.nonzero()
    if not len(known):
        return None
    peaks.sort(axis=0)
    rank = UPPER_SHARE * (counts[known] - 1)
    below, above = (np.log10(peaks[each.astype(int), known] + 1e-9) for each in (rank, np.ceil(rank)))
    declared = int(np.sort(onsets_ns)[:FIRST_PICKS][-1]) // FRAME_NS
    wanted = np.arange(declared, max(frames[known[-1]], declared) + 1)
    return LevelCurve(declared, np.interp(wanted, frames[known], below + rank % 1 * (above - below)))
