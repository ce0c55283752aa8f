"""The last minutes of peak velocity and acceleration at every sensor that shakes, with glitches kept out.

Ground that shakes rises and falls for seconds on end. A spike, a step or a knock is loudest at its start. So a frame
is believed only as far as the channel has lately risen again, after shaking for a while, and well above its quiet.
"""

import numpy as np

from eewd.core.arrays import Floats, Integers, Samples
from eewd.core.compiled import compiled
from eewd.core.inventory import Inventory, sensor_of
from eewd.core.observations import ACCELERATION_CM_S2, CLIPPED, FRAME_NS, NOISE_FRAMES, VELOCITY_CM_S, Peaks
from eewd.network.stations import Stations

KEPT_FRAMES = 512
FLAT_BELOW_HZ = 0.5  # in strong shaking a geophone's mass meets its stops unseen, so its peaks are only bounds
LASTED_FRAMES, COMPARED_FRAMES = 3, 6
RISE, NEAR_PEAK, ABOVE_QUIET = 1.15, 0.9, 5.0
MOST_LEAP = 8.0  # as from P to S
FADING, QUIET_CREEP = 0.95, 1.01  # for each frame
LOUD_CM_S = 0.8
HORIZONTAL_PGA, HORIZONTAL_PGV = 1.7, 2.0  # times the vertical
LONGEST_S = 0.6  # velocity over acceleration; more is an offset, integrated

# Columns of a sensor's frames, and the first of `Motions.peaks`. Horizontal is the larger of the two.
PGV_CM_S, PGA_CM_S2, VERTICAL_CM_S, VERTICAL_CM_S2, AT_LEAST = range(5)
# The others: the horizontal and vertical velocity before the stretch, and which of its frames hold data.
BEFORE_CM_S, VERTICAL_BEFORE_CM_S, FIRST_FRAME, LAST_FRAME, FRAME_COUNT = range(5, 10)

_LAST, _BORNE_OUT, _QUIET, _EARLIER = range(4)  # a channel's state
_HEARD = 1e-9  # what tells a frame of nothing from no frame


class Motions:
    def __init__(self, stations: Stations) -> None:
        self.sensor_count = 0
        self.loud_count = 0  # rises with each report of shaking that is felt
        self.stations, self.newest = np.zeros((2, 16), np.int64)  # of each sensor: its station's row, its last frame
        self._frames = np.zeros((16, KEPT_FRAMES, 5), np.float32)
        self._network = stations
        self._sensors: dict[str, int] = {}
        self._channels: dict[str, tuple[int, bool, bool, Floats]] = {}

    def add(self, peaks: Peaks) -> None:
        if known := self._channels.get(peaks.channel_id) or self._open(peaks):
            self.loud_count += _store(peaks.rows, peaks.first_frame, *known, self._frames, self.newest) > LOUD_CM_S

    def use(self, inventory: Inventory) -> None:
        """Channels whose metadata are unchanged keep what they have shown."""
        for channel_id, (sensor, vertical, narrow, _) in list(self._channels.items()):
            channel = inventory.at(channel_id, int(self.newest[sensor]) * FRAME_NS)
            if channel is None:
                self.newest[sensor] = 0
            if channel is None or (channel.vertical, channel.low_corner_hz > FLAT_BELOW_HZ) != (vertical, narrow):
                del self._channels[channel_id]

    def peaks(self, sensors: Integers, firsts: Integers, stops: Integers) -> Floats:
        """A row for each sensor, from its first frame up to its stop."""
        return _scan(self._frames, self.newest, sensors, firsts, stops)

    def _open(self, peaks: Peaks) -> tuple[int, bool, bool, Floats] | None:
        channel = self._network.admit(peaks.channel_id, (peaks.first_frame + len(peaks.rows)) * FRAME_NS - 1)
        if channel is None:
            return None
        sensor = self._sensors.setdefault(sensor_of(peaks.channel_id), self.sensor_count)
        self.sensor_count = len(self._sensors)
        if sensor == len(self.newest):
            frames = np.zeros((2 * sensor, KEPT_FRAMES, 5), np.float32)
            frames[:sensor] = self._frames
            self._frames = frames
            self.stations, self.newest = np.pad(self.stations, (0, sensor)), np.pad(self.newest, (0, sensor))
        self.stations[sensor] = self._network.row_of[peaks.channel_id]
        known = sensor, channel.vertical, channel.low_corner_hz > FLAT_BELOW_HZ, np.zeros(_EARLIER + COMPARED_FRAMES)
        return self._channels.setdefault(peaks.channel_id, known)


def as_horizontal(found: Floats) -> Floats:
    """Of `Motions.peaks` turned over: acceleration, velocity, and the velocity before. A lone vertical stands in."""
    by_vertical = found[[VERTICAL_CM_S2, VERTICAL_CM_S, VERTICAL_BEFORE_CM_S]]
    by_vertical *= np.array([[HORIZONTAL_PGA], [HORIZONTAL_PGV], [HORIZONTAL_PGV]])
    return np.ascontiguousarray(np.where(found[PGV_CM_S] > 0, found[[PGA_CM_S2, PGV_CM_S, BEFORE_CM_S]], by_vertical))


@compiled
def _store(
    rows: Samples,
    first: int,
    sensor: int,
    vertical: bool,
    narrow: bool,
    state: Floats,
    frames: Samples,
    newest: Integers,
) -> float:
    highest, column = 0.0, VERTICAL_CM_S if vertical else PGV_CM_S
    for offset in range(len(rows)):
        frame, acceleration = first + offset, rows[offset, ACCELERATION_CM_S2]
        if frame <= max(state[_LAST], newest[sensor] - KEPT_FRAMES) or not np.isfinite(rows[offset].sum()):
            continue
        for stale in range(max(newest[sensor] + 1, frame - KEPT_FRAMES + 1), frame + 1):
            frames[sensor, stale % KEPT_FRAMES] = 0
        newest[sensor] = max(newest[sensor], frame)
        believed = _believed(frame, acceleration, state)
        velocity = min(rows[offset, VELOCITY_CM_S] * believed / (acceleration + _HEARD), LONGEST_S * believed)
        held = frames[sensor, frame % KEPT_FRAMES]
        held[column], held[column + 1] = max(held[column], velocity, _HEARD), max(held[column + 1], believed)
        held[AT_LEAST] = max(held[AT_LEAST], rows[offset, CLIPPED], 1.0 if narrow else 0.0)
        highest = max(highest, velocity)
    return highest


@compiled
def _believed(frame: int, acceleration: float, state: Floats) -> float:
    earlier, skipped = state[_EARLIER:], frame - state[_LAST] - 1
    if skipped:
        earlier[:] = 0
    if skipped > KEPT_FRAMES or not state[_QUIET]:
        state[_QUIET] = acceleration / 2
    state[_LAST], state[_QUIET] = frame, min(state[_QUIET] * QUIET_CREEP, acceleration)
    state[_BORNE_OUT] *= FADING ** (1 + skipped)
    lasted = MOST_LEAP * earlier[:LASTED_FRAMES].min() >= acceleration
    if lasted and acceleration >= max(RISE * earlier[0], NEAR_PEAK * earlier.max(), ABOVE_QUIET * state[_QUIET]):
        state[_BORNE_OUT] = max(state[_BORNE_OUT], acceleration)
    for age in range(COMPARED_FRAMES - 1, 0, -1):
        earlier[age] = earlier[age - 1]
    earlier[0] = acceleration
    return float(min(acceleration, MOST_LEAP * state[_BORNE_OUT]))


@compiled
def _scan(frames: Samples, newest: Integers, sensors: Integers, firsts: Integers, stops: Integers) -> Floats:
    found = np.zeros((len(sensors), FRAME_COUNT + 1))
    for index in range(len(sensors)):
        sensor, first, row = sensors[index], firsts[index], found[index]
        start = max(first - NOISE_FRAMES, newest[sensor] - KEPT_FRAMES + 1)
        for frame in range(start, min(stops[index], newest[sensor] + 1)):
            slot = frame % KEPT_FRAMES
            horizontal, vertical = frames[sensor, slot, PGV_CM_S], frames[sensor, slot, VERTICAL_CM_S]
            if frame < first:
                row[BEFORE_CM_S] = max(row[BEFORE_CM_S], horizontal)
                row[VERTICAL_BEFORE_CM_S] = max(row[VERTICAL_BEFORE_CM_S], vertical)
            elif horizontal or vertical:
                for column in range(AT_LEAST + 1):
                    row[column] = max(row[column], frames[sensor, slot, column])
                if horizontal or not row[PGV_CM_S]:  # the verticals of a sensor may have come further
                    row[FIRST_FRAME], row[LAST_FRAME] = row[FIRST_FRAME] or frame, frame
                    row[FRAME_COUNT] += 1
    return found
