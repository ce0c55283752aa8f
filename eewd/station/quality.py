"""Samples that are not ground motion: clipping, steps, spikes and boxcars."""

import math
from statistics import median

import numpy as np

from eewd.core.arrays import Floats, Samples
from eewd.core.compiled import compiled
from eewd.core.inventory import Channel
from eewd.station.filters import RAIL, RAW, next_row

# No sensor saturates in less than this, in cm/s or cm/s². Below it, only an exact rail counts.
LEAST_SATURATION_CM_S, LEAST_SATURATION_CM_S2 = 0.3, 200.0
# The feedback of a high-gain broadband gives out near 1 cm/s. Its output then bends and drifts, but need not go flat.
_BROADBAND_RANGE_CM_S = 0.85
_HIGH_GAIN_COUNTS_PER_M_S, _BROADBAND_HZ = 5e8, 0.1
_SHELF_SAMPLES, _SHELF_FLATNESS = 6, 200.0
_TOP_SHARE, _TOP_VISITS = 0.06, 4

_EXTREME, _HITS, _ENTRY = range(3)
_LAST, _USUAL_JUMP, _JUMPS = range(3)
_STEP, _MEAN_JUMP, _MEAN_BEND = range(3)
_LOW, _HIGH, _LENGTH = range(3)
_WIDTH, _BEND, _REACH = range(3)
_LEVEL, _AT, _BELOW = range(3)
_VISITS, _SIDE, _AGE = range(3)
_CHANNEL, _MOTION, _SHELF, _SCALE, _TOP, _CRESTS, _RANGE = range(2, 9)


def new_clip_state(first_count: float, channel: Channel | None = None) -> Floats:
    """Rows for the upper rail, the lower rail, and then those named above."""
    state = np.zeros((_RANGE + 1, 3))
    state[:3, 0] = first_count, -first_count, first_count
    state[_RANGE] = linear_range_cm_s(channel) if channel else math.inf
    return state


def linear_range_cm_s(channel: Channel) -> float:
    """Infinite but for a high-gain broadband. Samples in a unit such as nm/s do not tell the sensor's gain."""
    power = math.log10(channel.counts_per_si)
    digitised = abs(power - round(power)) > 0.005
    broadband = channel.motion == "velocity" and channel.low_corner_hz < _BROADBAND_HZ
    high_gain = digitised and channel.counts_per_si >= _HIGH_GAIN_COUNTS_PER_M_S
    return _BROADBAND_RANGE_CM_S if broadband and high_gain else math.inf


@compiled
def mark_clipping(counts: Samples, index: int, accelerometer: bool, state: Floats, signals: Samples) -> None:
    """Fills the `RAIL` column of `signals`, which must hold the samples' `RAW` motion already."""
    row, least = index % len(signals), LEAST_SATURATION_CM_S2 if accelerometer else LEAST_SATURATION_CM_S
    last, usual, jumps = state[_CHANNEL, _LAST], state[_CHANNEL, _USUAL_JUMP], state[_CHANNEL, _JUMPS]
    last_step, mean_jump, mean_bend = state[_MOTION, _STEP], state[_MOTION, _MEAN_JUMP], state[_MOTION, _MEAN_BEND]
    high, low = state[0, _EXTREME], -state[1, _EXTREME]
    for count in counts:
        step, motion = count - last, signals[row, RAW]
        jump = abs(step)
        jumps += jump > 0
        if jumps > 50:  # a running low quantile, too slow to follow an earthquake
            raised, lowered = usual * 1.0001, usual * (0.9995 if jump > 0 else 1.0)
            usual = raised if jump > usual else lowered
        elif jump > 0:
            usual += (jump - usual) / jumps
            if count != math.floor(count):  # no digitiser's count, so the gain is not the sensor's
                state[_RANGE, 0] = math.inf
        clipped = False
        if abs(motion) > least:
            _age(state, jumps - state[_CRESTS, _AGE], abs(motion))
            state[_CRESTS, _AGE] = jumps
            reach = abs(count * state[_SCALE, _REACH] / motion)
            wrapped = jump > 1.6 * reach and abs(last_step) < 0.3 * reach and mean_jump < 0.15 * reach
            shelf = _on_shelf(state, count, mean_jump, mean_bend) and abs(motion) > 0.8 * state[_SCALE, _REACH]
            piled_up = not accelerometer and _piles_up(state, motion)  # strong acceleration often peaks alike
            clipped = shelf or piled_up or (wrapped and count * last < 0) or abs(motion) > state[_RANGE, 0]
        if count >= high or count <= low:
            clipped |= _on_rail(state, count, jump, usual)
            high, low = state[0, _EXTREME], -state[1, _EXTREME]
        mean_jump = 15 / 16 * mean_jump + jump / 16
        mean_bend = 15 / 16 * mean_bend + abs(step - last_step) / 16
        last, last_step = count, step
        signals[row, RAIL] = clipped
        row = next_row(row, signals)
    state[_CHANNEL, _LAST], state[_CHANNEL, _USUAL_JUMP], state[_CHANNEL, _JUMPS] = last, usual, jumps
    state[_MOTION, _STEP], state[_MOTION, _MEAN_JUMP], state[_MOTION, _MEAN_BEND] = last_step, mean_jump, mean_bend


@compiled
def _on_rail(state: Floats, count: float, jump: float, usual_jump: float) -> bool:
    """A rail is an extreme that is met again and again, at speed: a smooth crest creeps up to its top instead."""
    clipped = False
    for side in range(2):
        value = -count if side else count
        if value > state[side, _EXTREME]:
            state[side, _EXTREME], state[side, _HITS], state[side, _ENTRY] = value, 1, jump
        elif value == state[side, _EXTREME]:
            state[side, _HITS] += 1
            state[side, _ENTRY] = max(state[side, _ENTRY], jump)
            span = state[0, _EXTREME] + state[1, _EXTREME]
            clipped |= state[side, _HITS] >= 3 and span > 200 * usual_jump and state[side, _ENTRY] > 8 * usual_jump
    return clipped


@compiled
def _age(state: Floats, samples: float, size: float) -> None:
    """Forget slowly, so that one spike or one earthquake does not hide the next one's clipping."""
    state[_SCALE, _REACH] = max(size, state[_SCALE, _REACH] * 0.9999**samples)
    if samples > 1:
        state[_SHELF, _LENGTH] = 0
    if state[_TOP, _LEVEL] > 2 * state[_SCALE, _REACH]:
        state[_TOP, _LEVEL] = 0


@compiled
def _on_shelf(state: Floats, count: float, mean_jump: float, mean_bend: float) -> bool:
    """A digitiser's filter makes a rail ripple, yet leaves it far flatter than any crest of the motion around it."""
    low, high = min(state[_SHELF, _LOW], count), max(state[_SHELF, _HIGH], count)
    length = state[_SHELF, _LENGTH] + 1
    if length == 1 or high - low > state[_SCALE, _WIDTH]:
        low, high, length = count, count, 1
        state[_SCALE, _WIDTH], state[_SCALE, _BEND] = 0.5 * mean_jump, mean_bend
    state[_SHELF, _LOW], state[_SHELF, _HIGH], state[_SHELF, _LENGTH] = low, high, length
    return bool(length >= _SHELF_SAMPLES and length**2 * state[_SCALE, _BEND] > _SHELF_FLATNESS * (high - low))


@compiled
def _piles_up(state: Floats, motion: float) -> bool:
    """Ground motion thins out towards its peak. Swings that are too quick for a shelf all end at the rail instead."""
    size = abs(motion)
    if size > state[_TOP, _LEVEL] * (1 + _TOP_SHARE):
        state[_TOP, _LEVEL], state[_TOP, _AT], state[_TOP, _BELOW] = size, 0, 0
        state[_CRESTS, _VISITS], state[_CRESTS, _SIDE] = 0, 0
    if size <= state[_TOP, _LEVEL] * (1 - _TOP_SHARE):
        state[_TOP, _BELOW] += size > state[_TOP, _LEVEL] * (1 - 4 * _TOP_SHARE)
        return False
    state[_TOP, _AT] += 1
    state[_CRESTS, _VISITS] += state[_CRESTS, _SIDE] * motion <= 0
    state[_CRESTS, _SIDE] = motion
    return bool(state[_CRESTS, _VISITS] >= _TOP_VISITS and state[_TOP, _AT] > 1.5 * state[_TOP, _BELOW])


def verdict_delay(rate_hz: float) -> int:
    """How many samples after its trigger a pick is judged."""
    return max(round(0.25 * rate_hz), 10)


def is_glitch(signals: Samples, onset: int, trigger: int, rate_hz: float) -> bool:
    """Ground that has begun to shake keeps shaking. After a step or a spike, the samples move as little as before."""
    stop = trigger + verdict_delay(rate_hz)
    start = max(1, onset - round(rate_hz))
    jumps = np.abs(np.diff(signals[np.arange(start - 1, stop + 1) % len(signals), RAW])).tolist()
    # The edge that fired the trigger; a digitiser's filter lets it ring for a few samples either side.
    ringing = max(3, round(0.08 * rate_hz))
    edge = max(jumps[onset - start : trigger - start + ringing])
    before = median(jumps[: max(1, onset - start)])
    after = median(jumps[trigger - start + ringing :])
    if signals[stop % len(signals), RAIL] and after == 0 and sum(jump > 0.05 * edge for jump in jumps) > 2 * ringing:
        return False  # a real wave, held at the rail
    return bool(edge > 40 * after or (edge > 8 * after and after < 1.6 * before))
