"""Counts to ground motion, sample by sample, with carried state.

Every filter is a two-pole section by the bilinear transform. A section's one state gives its high-pass output and
that output's integrals, so the integrators' poles cancel exactly and nothing drifts in years of running.
"""

import math
from functools import lru_cache

import numpy as np

from eewd.core.arrays import Floats, Samples
from eewd.core.compiled import compiled
from eewd.station.response import restore

# Columns of a channel's recent signals, in cm and s. "Weak" is the 0.15 Hz high-pass; "band" is the picker's.
# "Raw" alone is as the sensor gave it, where a step is still a step.
RAW, ACCELERATION, VELOCITY, DISPLACEMENT, VELOCITY_WEAK, DISPLACEMENT_WEAK, LONG, SHORT, BAND, ENERGY, RAIL = range(11)
SIGNALS = 11

HIGH_PASS_HZ = 0.075
WEAK_HIGH_PASS_HZ = 0.15
LONG_INSTRUMENT = (1 / 6.0, 0.55)  # JMA's displacement seismograph: natural frequency in Hz, damping
SHORT_INSTRUMENT = (1 / 0.8, 0.7)  # Wood-Anderson, at unit gain
BAND_HZ = (1.0, 12.0)
# Allen's characteristic function weighs a signal and its derivative alike at this frequency.
ALLEN_HZ = 2.0
OFFSET_MEMORY_S = 60.0

_FOUR_POLE_DAMPING = (math.cos(math.pi / 8), math.sin(math.pi / 8))
_MAIN, _WEAK, _LONG, _SHORT, _LOW_PASS, _BAND, _OFFSET = 0, 2, 4, 5, 6, 7, 8


def _section(corner_hz: float, damping: float, rate_hz: float) -> tuple[float, float, float, float]:
    warped = math.tan(math.pi * corner_hz / rate_hz)
    gain = 1 / (1 + 2 * damping * warped + warped**2)
    return gain, 2 * (warped**2 - 1) * gain, (1 - 2 * damping * warped + warped**2) * gain, warped**2


@lru_cache(maxsize=256)
def design(rate_hz: float) -> Floats:
    butterworth = math.sqrt(0.5)
    sections = [(corner, damping) for corner in (HIGH_PASS_HZ, WEAK_HIGH_PASS_HZ) for damping in _FOUR_POLE_DAMPING]
    sections += [LONG_INSTRUMENT, SHORT_INSTRUMENT]
    sections += [(min(BAND_HZ[1], 0.4 * rate_hz), butterworth), (BAND_HZ[0], butterworth)]
    return np.array([_section(corner_hz, damping, rate_hz) for corner_hz, damping in sections])


def new_state() -> Floats:
    return np.zeros((_OFFSET + 1, 2))


@compiled
def next_row(row: int, signals: Samples) -> int:
    """Round the circular `signals`. A remainder for each sample would cost as much as several filters."""
    return row + 1 if row + 1 < len(signals) else 0


@compiled
def _step(sections: Floats, state: Floats, row: int, value: float, half_step_s: float) -> tuple[float, float, float]:
    """The section's high-pass output, its integral and its double integral."""
    last, before = state[row, 0], state[row, 1]
    new = value * sections[row, 0] - sections[row, 1] * last - sections[row, 2] * before
    if abs(new) < 1e-30:  # a dead channel would decay into denormal numbers, which are a hundred times slower
        new = 0.0
    state[row, 0], state[row, 1] = new, last
    return new - 2 * last + before, (new - before) * half_step_s, (new + 2 * last + before) * half_step_s**2


@compiled
def condition(
    counts: Samples,
    index: int,
    rate_hz: float,
    cm_per_count: float,
    accelerometer: bool,
    sections: Floats,
    state: Floats,
    restoring: Floats,
    signals: Samples,
) -> None:
    """Write the signals of samples `index` onwards, counted from the last restart, into the circular `signals`.

    `restoring` holds the sections of `response.py`, with their state: none for a flat sensor.
    """
    half, row = 0.5 / rate_hz, index % len(signals)
    for count in counts:
        # A plain mean at first: one sample taken for the offset would be a step, and integrate to a false Pd.
        state[_OFFSET, 0] += (count - state[_OFFSET, 0]) / min(index + 1.0, OFFSET_MEMORY_S * rate_hz)
        motion = sensed = (count - state[_OFFSET, 0]) * cm_per_count
        for section in range(len(restoring)):
            motion = restore(restoring, section, motion)
        acceleration = motion if accelerometer else (motion - state[_OFFSET, 1]) * rate_hz
        state[_OFFSET, 1] = motion
        main = _step(sections, state, _MAIN + 1, _step(sections, state, _MAIN, motion, half)[0], half)
        weak = _step(sections, state, _WEAK + 1, _step(sections, state, _WEAK, motion, half)[0], half)
        smooth = _step(sections, state, _LOW_PASS, acceleration, 1.0)[2] * sections[_LOW_PASS, 3]
        band = _step(sections, state, _BAND, smooth, half)
        sample = signals[row]
        sample[RAW], sample[ACCELERATION] = sensed, acceleration
        sample[VELOCITY], sample[DISPLACEMENT] = main[1:] if accelerometer else main[:2]
        sample[VELOCITY_WEAK], sample[DISPLACEMENT_WEAK] = weak[1:] if accelerometer else weak[:2]
        long, short = _step(sections, state, _LONG, motion, half), _step(sections, state, _SHORT, motion, half)
        sample[LONG], sample[SHORT] = (long[2], short[2]) if accelerometer else (long[1], short[1])
        sample[BAND] = band[0]
        sample[ENERGY] = band[0] ** 2 + (2 * math.pi * ALLEN_HZ * band[1]) ** 2
        index, row = index + 1, next_row(row, signals)
