"""An Allen-type trigger, and the onset refined by Akaike's criterion.

A short average catches sharp onsets at once and a longer one finds weak onsets in noise. While a wave train is
growing neither can fire, but a jump far above the train so far still does: a foreshock must not hide its main shock.
"""

import math

from eewd.core.arrays import Floats, Samples
from eewd.core.compiled import compiled
from eewd.station.filters import BAND, ENERGY, next_row

FAST_S, FAST_RATIO = 0.08, 14.0
SLOW_S, SLOW_RATIO = 0.7, 3.2
LONG_S = 8.0
LAG_S = 0.7  # the references trail by this, so that an onset does not raise its own threshold
REARM_RATIO = 1.2
CODA_RATIO = 30.0
OVER_TRAIN = 1.5  # the long average is held to this, or it would stay deaf for a minute after strong shaking
MIN_INTERVAL_S = 1.0
WARM_UP_S = 2.5
# Nothing this faint belongs to an earthquake worth a warning, however quiet the vault.
FLOOR_CM_S2 = 0.001
LOOK_BACK_S = 2.0
LOOK_AHEAD_S = 0.08

STATE_SIZE = 7  # it starts as zeros
_FAST, _SLOW, _LONG, _TRAIN, _TRAIN_PEAK, _TRIGGERED, _LAST_TRIGGER = range(STATE_SIZE)


@compiled
def noise_cm_s2(state: Floats) -> float:
    return math.sqrt(state[_LONG])


@compiled
def next_trigger(signals: Samples, start: int, stop: int, rate_hz: float, state: Floats) -> int:
    """Scan up to and including the next trigger and return its index, or scan to `stop` and return -1."""
    lag = round(LAG_S * rate_hz)
    row, lagged_row = (start - 1) % len(signals), (start - 1 - lag) % len(signals)
    for index in range(start, stop):
        row, lagged_row = next_row(row, signals), next_row(lagged_row, signals)
        energy = signals[row, ENERGY]
        state[_FAST] += (energy - state[_FAST]) / max(FAST_S * rate_hz, 2.0)
        state[_SLOW] += (energy - state[_SLOW]) / (SLOW_S * rate_hz)
        if index < lag:
            continue
        lagged = signals[lagged_row, ENERGY] + 1e-30
        state[_LONG] += (lagged - state[_LONG]) / min(index - lag + 1.0, LONG_S * rate_hz)
        state[_TRAIN] += (lagged - state[_TRAIN]) / (0.25 * rate_hz)
        state[_TRAIN_PEAK] = max(state[_TRAIN], state[_TRAIN_PEAK] * (1 - 1 / (2 * rate_hz)))
        state[_LONG] = min(state[_LONG], OVER_TRAIN * state[_TRAIN_PEAK]) if index > LONG_S * rate_hz else state[_LONG]
        if index < WARM_UP_S * rate_hz or index - state[_LAST_TRIGGER] < MIN_INTERVAL_S * rate_hz:
            continue
        reference = max(state[_LONG], FLOOR_CM_S2**2)
        if state[_TRIGGERED]:
            state[_TRIGGERED] = state[_SLOW] > REARM_RATIO * reference
            reference = max(reference, state[_TRAIN_PEAK])
            fired = state[_FAST] > CODA_RATIO * reference
        else:
            fired = state[_FAST] > FAST_RATIO * reference or state[_SLOW] > SLOW_RATIO * reference
        if fired:
            state[_TRIGGERED], state[_LAST_TRIGGER] = 1.0, index
            return index
    return -1


@compiled
def refine_onset(signals: Samples, start: int, trigger: int, stop: int) -> int:
    """The last quiet sample in `start` to `trigger`: where one variance before and a larger one after fit best."""
    total = 0.0
    for index in range(start, stop):
        total += float(signals[index % len(signals), BAND]) ** 2
    floor = 1e-9 * total / (stop - start) + 1e-30
    onset, least, head = trigger - 1, math.inf, 0.0
    for index in range(start, trigger):
        head += float(signals[index % len(signals), BAND]) ** 2
        quiet, loud = index + 1 - start, stop - index - 1
        before, after = head / quiet + floor, (total - head) / loud + floor
        criterion = quiet * math.log(before) + loud * math.log(after)
        if quiet > 3 and after > before and criterion < least:
            onset, least = index, criterion
    return onset
