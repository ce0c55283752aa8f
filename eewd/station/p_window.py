"""Pd, Pv, Pa and τc over a window that grows from a pick."""

import math

import numpy as np

from eewd.core.arrays import Floats, Samples
from eewd.core.compiled import compiled
from eewd.core.observations import (
    P_WINDOW_COLUMNS,
    PA_CM_S2,
    PD_CM,
    PD_PLAIN_CM,
    PD_SHORT_CM,
    PV_CM_S,
    TAU_C_S,
    TAU_C_WEAK_S,
    WINDOWS_S,
    PWindowUpdate,
)
from eewd.station.filters import (
    ACCELERATION,
    DISPLACEMENT,
    DISPLACEMENT_WEAK,
    RAIL,
    RAW,
    SHORT,
    VELOCITY,
    VELOCITY_WEAK,
)

_PD, _PV, _PA, _PD_SHORT, _PD_PLAIN, _ONCE, _TWICE, _U2, _V2, _U2_WEAK, _V2_WEAK, _ZERO, _ZERO_WEAK = range(13)


class PWindow:
    __slots__ = (
        "_accelerometer",
        "_channel_id",
        "_next",
        "_onset",
        "_onset_ns",
        "_rate_hz",
        "_step",
        "_sums",
        "closed",
    )

    def __init__(self, channel_id: str, onset_ns: int, onset: int, rate_hz: float, accelerometer: bool) -> None:
        self._accelerometer = accelerometer
        self._channel_id, self._onset_ns, self._onset, self._rate_hz = channel_id, onset_ns, onset, rate_hz
        self._sums = np.zeros(_ZERO_WEAK + 1)
        self._next = onset
        self._step = 0
        self.closed = False

    def grow(self, signals: Samples, stop: int) -> PWindowUpdate | None:
        first_step = self._step
        rows = np.empty((len(WINDOWS_S) - first_step, P_WINDOW_COLUMNS), np.float32)
        done, clipped = _measure(
            signals, self._onset, self._next, stop, self._rate_hz, self._accelerometer, first_step, self._sums, rows
        )
        self._next, self._step, self.closed = stop, first_step + done, clipped or done == len(rows)
        return PWindowUpdate(self._channel_id, self._onset_ns, first_step, rows[:done].copy()) if done else None


@compiled
def _measure(
    signals: Samples,
    onset: int,
    start: int,
    stop: int,
    rate_hz: float,
    accelerometer: bool,
    first_step: int,
    sums: Floats,
    rows: Samples,
) -> tuple[int, bool]:
    """How many of `rows` it has filled, and whether it met a clipped sample."""
    windows_s, done = WINDOWS_S[first_step:], 0
    for index in range(start, stop):
        sample = signals[index % len(signals)]
        if sample[RAIL]:
            return done, True
        if index == onset:
            sums[_ZERO], sums[_ZERO_WEAK] = sample[DISPLACEMENT], sample[DISPLACEMENT_WEAK]
        displacement = sample[DISPLACEMENT] - sums[_ZERO]
        sums[_PD] = max(sums[_PD], abs(displacement))
        sums[_PV] = max(sums[_PV], abs(sample[VELOCITY]))
        sums[_PA] = max(sums[_PA], abs(sample[ACCELERATION]))
        sums[_PD_SHORT] = max(sums[_PD_SHORT], abs(sample[SHORT]))
        sums[_ONCE] += sample[RAW] / rate_hz
        sums[_TWICE] += sums[_ONCE] / rate_hz
        sums[_PD_PLAIN] = max(sums[_PD_PLAIN], abs(sums[_TWICE if accelerometer else _ONCE]))
        sums[_U2] += displacement**2
        sums[_V2] += float(sample[VELOCITY]) ** 2
        sums[_U2_WEAK] += (sample[DISPLACEMENT_WEAK] - sums[_ZERO_WEAK]) ** 2
        sums[_V2_WEAK] += float(sample[VELOCITY_WEAK]) ** 2
        while done < len(windows_s) and windows_s[done] * rate_hz < index - onset + 0.999:
            row = rows[done]
            row[PD_CM], row[PV_CM_S], row[PA_CM_S2], row[PD_SHORT_CM] = sums[_PD], sums[_PV], sums[_PA], sums[_PD_SHORT]
            row[PD_PLAIN_CM] = sums[_PD_PLAIN]
            row[TAU_C_S] = 2 * math.pi * math.sqrt(sums[_U2] / (sums[_V2] + 1e-40))
            row[TAU_C_WEAK_S] = 2 * math.pi * math.sqrt(sums[_U2_WEAK] / (sums[_V2_WEAK] + 1e-40))
            done += 1
    return done, False
