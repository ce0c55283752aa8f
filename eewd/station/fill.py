"""Runs of one value, with which digitisers, archives and converters fill a gap or pad a record.

A quiet, coarse digitiser repeats its value too, and so does a clipped one, so a run is judged by the samples around
it. The verdict depends on those alone, and not on where a packet ends.
"""

import math

from eewd.core.arrays import Samples
from eewd.core.compiled import compiled

DAMAGED, PLAIN, DOUBTFUL = range(3)

SHORTEST_FILL = 12  # samples, like the lengths below
_PASSED = 2  # of a run that begins smoothly, since noise so often repeats once
_LONGEST_RUN = 400
_CONTEXT, _LEAST_CONTEXT = 128, 16
_AFTER = 8  # how many show what ended a long run
HISTORY = _CONTEXT + _LONGEST_RUN + _AFTER

_LIVELY_SHARE, _COARSE_SHARE = 0.1, 0.35  # of samples that repeat the one before
_LOG_CHANCE = -100.0  # far beyond chance, since repeats come in spells


@compiled
def screen(counts: Samples, limit: float) -> int:
    """Every packet's one look. It is PLAIN only where `find_fill` would pass it whole and leave no run open."""
    sound, repeats, last = 0, 0, len(counts) - 1
    for index in range(len(counts)):
        sound += abs(counts[index]) < limit  # false for NaN
    if not 0 < sound == len(counts):
        return DAMAGED
    for index in range(last):
        repeats += counts[index] == counts[index + 1]
    if repeats >= SHORTEST_FILL - _PASSED - 1:
        repeats = 0
        for index in range(last):
            repeats = repeats + 1 if counts[index] == counts[index + 1] else 0
            if repeats >= SHORTEST_FILL - _PASSED - 1:
                return DOUBTFUL
    if last and counts[last] == counts[last - 1]:
        last -= _PASSED - 1
    if last:
        jump = abs(counts[last] - counts[last - 1])
        for index in range(last - 1, max(last - _LEAST_CONTEXT, 0), -1):
            if 0 < jump <= _abruptness(counts[last]) * abs(counts[index] - counts[index - 1]):
                return PLAIN
    return DOUBTFUL


@compiled
def find_fill(window: Samples, start: int, longest_rail: int) -> tuple[int, int]:
    """Where the ground's motion stops in `window[start:]`, and where a fill that follows it ends.

    Without a fill the second is -1, and what lies past the first must wait for more samples. The window holds
    `HISTORY` samples before `start`, or all of them since the last break.
    """
    first = max(start - 1, 0)
    while first > 0 and window[first - 1] == window[first]:
        first -= 1
    while first < len(window):
        stop = first + 1
        while stop < len(window) and window[stop] == window[first]:
            stop += 1
        if first and (stop - first >= SHORTEST_FILL or stop == len(window)):
            kept, needed = _terms(window, first, min(longest_rail, _LONGEST_RUN))
            if first + kept >= start and stop - first >= needed:
                return first + kept, stop
            if first + kept >= start and stop == len(window):
                return min(first + kept, stop), -1
        if start <= stop < len(window) and stop - first >= (_LONGEST_RUN if first else SHORTEST_FILL):
            if stop + _AFTER > len(window):
                return stop, -1
            if _is_steady(window[stop - 1 : stop + _AFTER]):
                return stop, stop
        first = stop
    return len(window), -1


@compiled
def _terms(window: Samples, first: int, longest_rail: int) -> tuple[int, int]:
    """Of a run from `first`: how many samples pass at once, and the length from which it is a fill."""
    value, context = window[first], window[max(first - _CONTEXT, 0) : first]
    never = len(window) + 1
    if len(context) < _LEAST_CONTEXT:
        return never, never
    repeats, largest_jump, low, high = 0, 0.0, context[0], context[0]
    for index in range(1, len(context)):
        jump = abs(context[index] - context[index - 1])
        repeats, largest_jump = repeats + (jump == 0), max(largest_jump, jump)
        low, high = min(low, context[index]), max(high, context[index])
    if abs(value - context[-1]) > _abruptness(value) * largest_jump > 0:
        return 0, SHORTEST_FILL
    share = (repeats + 2) / len(context)
    if share > _COARSE_SHARE:
        return never, never
    needed = SHORTEST_FILL if share <= _LIVELY_SHARE else math.ceil(_LOG_CHANCE / math.log(share))
    if value and min(value - low, high - value) <= 0.1 * (high - low):
        needed = max(needed, longest_rail)
    return _PASSED if needed == SHORTEST_FILL else needed - 1, needed


@compiled
def _abruptness(value: float) -> float:
    """How many times the largest recent jump makes a step. Zero is the usual fill, so less will do."""
    return 3.0 if value else 1.0


@compiled
def _is_steady(samples: Samples) -> bool:
    """Noise is there in full from its first sample. A wave that wakes a coarse digitiser grows from nothing."""
    early = max(abs(samples[1] - samples[0]), abs(samples[2] - samples[1]))
    for index in range(2, len(samples)):
        jump = abs(samples[index] - samples[index - 1])
        if jump > 6 * early or (jump == 0 and early < 100 * _least_jump(samples)):
            return False
    return True


@compiled
def _least_jump(samples: Samples) -> float:
    least = math.inf
    for index in range(1, len(samples)):
        jump = float(abs(samples[index] - samples[index - 1]))
        if jump > 0:
            least = min(least, jump)
    return least
