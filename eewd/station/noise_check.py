"""Whether a channel's background noise, scaled by its metadata, could be that of a real sensor."""

from collections import deque

import numpy as np

from eewd.core.inventory import Channel
from eewd.station.ring import RingBuffer

WINDOW_S = 2.0
# Root-mean-square acceleration: from far below the quietest vault, to far above a cheap sensor in a busy building.
_POSSIBLE_CM_S2 = {"velocity": (1e-8, 0.5), "acceleration": (1e-6, 5.0)}
_STEADY_RATIO = 3.0
_LEAST_WINDOWS, _MOST_WINDOWS = 3, 30
_CURE = "Check its sensitivity, and that its data are in the units of the metadata."


class NoiseCheck:
    """Judges a channel until one window is plausible. Shaking is loud too, but unlike noise it rises and falls."""

    def __init__(self, channel: Channel, ring: RingBuffer) -> None:
        self.channel = channel
        self.passed = False
        self.muted = True  # nothing that the channel measures is to be believed
        self.fault: str | None = None
        self._ring, self._next = ring, ring.appended
        self._levels_cm_s2: deque[float] = deque(maxlen=_MOST_WINDOWS)
        self._condemned_cm_s2 = 0.0

    def update(self) -> None:
        rate_hz = self._ring.anchor.rate_hz
        length = round(WINDOW_S * rate_hz)
        while not self.passed and (waiting := self._ring.appended - self._next) >= length:
            counts = self._ring.latest(waiting)[:length].astype(np.float64)
            self._next += length
            if self.channel.motion == "velocity":
                counts = np.diff(counts) * rate_hz
            self._judge(float(counts.std()) * 100 / self.channel.counts_per_si)

    def _judge(self, level_cm_s2: float) -> None:
        least, most = _POSSIBLE_CM_S2[self.channel.motion]
        levels = self._levels_cm_s2
        levels.append(level_cm_s2)
        enough = len(levels) >= _LEAST_WINDOWS
        if level_cm_s2 < least:
            self.muted, self._condemned_cm_s2 = False, 0.0
            if enough and level_cm_s2:
                self.fault = f"gain: its noise of {level_cm_s2:.0e} cm/s² is too quiet to be true. {_CURE}"
            elif enough:
                self.fault = "flat: its samples never change. Check the sensor and its cable."
        elif level_cm_s2 <= most:
            self.passed, self.muted, self.fault = True, False, None
        elif level_cm_s2 < self._condemned_cm_s2 / _STEADY_RATIO**2:  # it was shaking after all
            self.muted, self.fault, self._condemned_cm_s2 = False, None, 0.0
        elif not self._condemned_cm_s2:
            self.muted, self.fault = max(levels) < _STEADY_RATIO * min(levels), None
            if self.muted and enough:
                self._condemned_cm_s2 = max(levels)
                self.fault = f"gain: its steady noise of {min(levels):.2g} cm/s² is too loud to be true. {_CURE}"
