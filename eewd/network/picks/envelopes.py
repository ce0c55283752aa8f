"""The last minutes of peak motion at each sensor that has picked, and the wave train that they hold."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eewd.core.arrays import Floats, Integers, Samples
from eewd.core.compiled import compiled
from eewd.core.inventory import sensor_of
from eewd.core.observations import ACCELERATION_CM_S2, CLIPPED, FRAME_NS, NOISE_FRAMES, PEAK_COLUMNS, Peaks, Pick

KEPT_FRAMES = 640  # the longest event, and the wait for its last station
COMPONENTS = 3
SETTLING_FRAMES = 16  # after a gap, the filters ring for this long
# A lone vertical stands for the vector: S shakes each horizontal about one and a half times as hard.
_TO_VECTOR = (0.0, 5.5, 1.7, 1.0)
BACKGROUND_FRAMES, BACKGROUND_MARGIN = 6, 1.5
SHAKEN_CM_S2 = 2.0  # about the least that people feel


class Train(NamedTuple):
    peak: list[float]  # of the vector, in the columns of `Peaks.rows`
    noise: list[float]
    stop_frame: int
    clipped: bool
    broken: bool  # by a gap


class _SensorFrames:
    def __init__(self) -> None:
        self.components: dict[str, int] = {}
        self.frames = np.full((COMPONENTS, KEPT_FRAMES), -1, np.int64)
        self.rows = np.zeros((COMPONENTS, KEPT_FRAMES, PEAK_COLUMNS), np.float32)


class Envelopes:
    def __init__(self) -> None:
        self._sensors: dict[str, _SensorFrames] = {}
        self._shaken: dict[str, int] = {}  # the frame in which each sensor was last shaken
        self.revision = 0  # rises with all that is added

    def add(self, peaks: Peaks) -> None:
        sensor_id = sensor_of(peaks.channel_id)
        sensor = self._sensors.get(sensor_id) or self._sensors.setdefault(sensor_id, _SensorFrames())
        component = sensor.components.setdefault(peaks.channel_id, len(sensor.components))
        if component < COMPONENTS:
            if _store(sensor.frames, sensor.rows, component, peaks.first_frame, peaks.rows) > SHAKEN_CM_S2 / 2:
                self._shaken[sensor_id] = peaks.first_frame + len(peaks.rows)
            self.revision += 1

    def shaken_since(self, frame: int) -> set[str]:
        """The sensors whose components together may have reached `SHAKEN_CM_S2`. Earlier shaking is forgotten."""
        self._shaken = {sensor_id: last for sensor_id, last in self._shaken.items() if last > frame}
        return set(self._shaken)

    def peaks(self, channel_id: str, first: int, stop: int, backwards: bool = False) -> Samples:
        """One channel's rows from `first`, or back from `stop`, as far as they run without a gap."""
        sensor = self._sensors.get(sensor_of(channel_id))
        if sensor is None or (component := sensor.components.get(channel_id, COMPONENTS)) >= COMPONENTS:
            return np.zeros((0, PEAK_COLUMNS), np.float32)
        return _run(sensor.frames, sensor.rows, component, stop - 1 if backwards else first, stop - first, backwards)

    def faded(self, pick: Pick) -> Pick:
        """With the noise that its channel would have had without it. In a fading coda, the last seconds tell best."""
        stop = pick.onset_ns // FRAME_NS
        last = self.peaks(pick.channel_id, stop - BACKGROUND_FRAMES, stop, backwards=True)
        if not len(last) or BACKGROUND_MARGIN * last[:, ACCELERATION_CM_S2].max() >= pick.noise[ACCELERATION_CM_S2]:
            return pick
        return replace(pick, noise=tuple(map(min, pick.noise, (BACKGROUND_MARGIN * last.max(axis=0)).tolist())))

    def reached_ns(self, channel_id: str, component_count: int) -> int | None:
        """How far the slowest component of the channel's sensor has come. None if none has reported."""
        sensor = self._sensors.get(sensor_of(channel_id))
        if sensor is None:
            return None
        return (int(sensor.frames[: max(component_count, 1)].max(axis=1).min()) + 1) * FRAME_NS

    def accelerations(self, verticals: Sequence[Sequence[str]], first: int, stop: int) -> Floats:
        """The peak of the vertical and of the vector, by station and frame, or NaN. The strongest sensor counts."""
        found = np.full((len(verticals), 2, max(stop - first, 0)), np.nan)
        for station, channel_ids in zip(found, verticals, strict=True):
            for channel_id in channel_ids:
                if sensor := self._sensors.get(sensor_of(channel_id)):
                    _copy(sensor.frames, sensor.rows, sensor.components.get(channel_id, -1), first, station)
        return found.swapaxes(0, 1)

    def train(self, channel_id: str, first: int, stop: int) -> Train | None:
        """From frame `first` up to `stop`, or to the first clipped frame."""
        sensor = self._sensors.get(sensor_of(channel_id))
        if sensor is None:
            return None
        found = np.zeros((2, PEAK_COLUMNS), np.float32)
        stop_frame, broken = _scan(sensor.frames, sensor.rows, first, stop, found)
        peak, noise = found.tolist()
        return Train(peak, noise, stop_frame, peak[CLIPPED] > 0, broken) if stop_frame > first else None


@compiled
def _store(frames: Integers, rows: Samples, component: int, first: int, new: Samples) -> float:
    """Returns the highest acceleration."""
    highest = 0.0
    for offset in range(len(new)):
        slot = (first + offset) % KEPT_FRAMES
        frames[component, slot] = first + offset
        for column in range(PEAK_COLUMNS):
            rows[component, slot, column] = new[offset, column]
        highest = max(highest, new[offset, ACCELERATION_CM_S2])
    return highest


@compiled
def _run(frames: Integers, rows: Samples, component: int, start: int, most: int, backwards: bool) -> Samples:
    found = np.empty((most, PEAK_COLUMNS), np.float32)
    for count in range(most):
        frame = start - count if backwards else start + count
        if frames[component, frame % KEPT_FRAMES] != frame:
            return found[:count]
        for column in range(PEAK_COLUMNS):
            found[count, column] = rows[component, frame % KEPT_FRAMES, column]
    return found


@compiled
def _copy(frames: Integers, rows: Samples, vertical: int, first: int, found: Floats) -> None:
    for offset in range(found.shape[1]):
        slot, seen, square = (first + offset) % KEPT_FRAMES, 0, 0.0
        for component in range(COMPONENTS):
            if frames[component, slot] == first + offset:
                peak = rows[component, slot, ACCELERATION_CM_S2]
                seen, square = seen + 1, square + peak**2
                if component == vertical:
                    found[0, offset] = np.fmax(found[0, offset], peak)
        if seen:
            found[1, offset] = np.fmax(found[1, offset], math.sqrt(square * _TO_VECTOR[seen]))


@compiled
def _scan(frames: Integers, rows: Samples, first: int, stop: int, found: Samples) -> tuple[int, bool]:
    reporting = 0
    for component in range(COMPONENTS):
        for frame in range(first, stop):
            if frames[component, frame % KEPT_FRAMES] == frame:
                reporting += 1
                break
    settled, stop_frame, broken = first, first, False
    for frame in range(first - NOISE_FRAMES, stop):
        slot, seen = frame % KEPT_FRAMES, 0
        for component in range(COMPONENTS):
            seen += frames[component, slot] == frame
        if frame >= first and seen < reporting:
            settled = frame + SETTLING_FRAMES
        if not seen or first <= frame < settled:
            continue
        for column in range(PEAK_COLUMNS):
            square = 0.0
            for component in range(COMPONENTS):
                square += rows[component, slot, column] ** 2 * (frames[component, slot] == frame)
            vector, row = math.sqrt(square * _TO_VECTOR[seen]), 1 if frame < first else 0
            found[row, column] = max(found[row, column], vector)
        if frame >= first:
            broken, stop_frame = broken or frame > stop_frame, frame + 1
            if found[0, CLIPPED]:
                break
    return stop_frame, broken
