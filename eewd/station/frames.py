"""A channel's peak motion in each half second of the last minute."""

import numpy as np

from eewd.core.arrays import Samples
from eewd.core.compiled import compiled
from eewd.core.observations import ACCELERATION_CM_S2, FRAME_NS, NOISE_FRAMES, PEAK_COLUMNS, VELOCITY_CM_S, Peaks
from eewd.core.times import SECOND_NS
from eewd.station.filters import ACCELERATION, DISPLACEMENT, LONG, RAIL, SHORT, VELOCITY, next_row

KEPT_FRAMES = 128  # a horizontal may run half a minute ahead of the vertical whose pick calls for its frames
LOUD_CM_S2, LOUD_CM_S = 5.0, 0.5  # about intensity 3
_SOURCES = (LONG, SHORT, DISPLACEMENT, VELOCITY, ACCELERATION, RAIL)  # in the order of the peak columns
_ROUNDING_NS = 1000  # a sample on a frame's edge falls on the same side, however its stamp was rounded


class Frames:
    """Reads the `rows` that `add_peaks` fills. `open` is the frame that the next sample falls in."""

    __slots__ = ("_channel_id", "_first", "_rows", "open", "unsent")

    def __init__(self, channel_id: str, start_ns: int, rows: Samples) -> None:
        self._channel_id, self._rows = channel_id, rows
        self._first = self.open = (start_ns + _ROUNDING_NS) // FRAME_NS
        self.unsent = self._first + 1  # a missing frame is how the network stage learns of even the shortest gap

    def noise(self, before_ns: int) -> tuple[float, ...]:
        stop = before_ns // FRAME_NS
        frames = np.arange(max(self._first, stop - NOISE_FRAMES), stop)
        return tuple(self._rows[frames % KEPT_FRAMES].max(axis=0, initial=0).tolist())

    def take(self, first: int, stop: int) -> Peaks | None:
        """The finished frames from `first` up to `stop` that have not been taken before."""
        first, stop = max(first, self.unsent, self.open - KEPT_FRAMES + 1), min(stop, self.open)
        if first >= stop:
            return None
        self.unsent = stop
        row = first % KEPT_FRAMES
        rows = self._rows[row : row + stop - first].copy()
        if wrapped := stop - first - len(rows):
            rows = np.concatenate((rows, self._rows[:wrapped]))
        return Peaks(self._channel_id, first, rows)


@compiled
def add_peaks(
    signals: Samples, start: int, stop: int, anchor: int, anchor_ns: int, rate_hz: float, frame: int, rows: Samples
) -> int:
    """Returns the frame that is open afterwards."""
    step_ns, row = SECOND_NS / rate_hz, start % len(signals)
    peaks = rows[frame % KEPT_FRAMES]
    for index in range(start, stop):
        for column in range(PEAK_COLUMNS):
            peaks[column] = max(peaks[column], abs(signals[row, _SOURCES[column]]))
        row = next_row(row, signals)
        # Closing a frame on its last sample, not on the next one's first, saves a packet of delay.
        if anchor_ns + int((index + 1 - anchor) * step_ns) + _ROUNDING_NS >= (frame + 1) * FRAME_NS:
            frame += 1
            peaks = rows[frame % KEPT_FRAMES]
            peaks.fill(0)
    return frame


@compiled
def first_loud(rows: Samples, first: int, stop: int) -> int:
    """The first of these frames whose shaking is felt, or 0."""
    for frame in range(max(first, stop - KEPT_FRAMES + 1), stop):
        row = frame % KEPT_FRAMES
        if rows[row, ACCELERATION_CM_S2] >= LOUD_CM_S2 and rows[row, VELOCITY_CM_S] >= LOUD_CM_S:
            return frame
    return 0
