"""Whether a station's shaking grows, as an earthquake's does. A knock or a burst is strongest at once."""

from enum import Enum, auto

import numpy as np

from eewd.core.arrays import Flags, Samples
from eewd.core.observations import ACCELERATION_CM_S2, FRAME_NS, PA_CM_S2, window_steps
from eewd.core.times import SECOND_NS
from eewd.network.picks.arrivals import Arrival
from eewd.network.picks.envelopes import Envelopes

# Peak acceleration builds up if it passes so many times that of a window so long, by either rule.
_BUILD_UPS = ((1.5, window_steps(0.5)), (3.5, window_steps(0.15)))
AFTERWARDS_NS = SECOND_NS // 2
GROWING_SHARE, STOPPED_SHARE = 1.3, 0.1  # the peak afterwards, on all components, over that of the onset
_OVERDUE_STEPS = window_steps(1.5)


class Course(Enum):
    TOO_SOON = auto()
    GROWING = auto()
    FADING = auto()
    STOPPED = auto()


def builds_up(pa_cm_s2: Samples) -> Flags:
    """For each window of a pick."""
    return np.asarray(pa_cm_s2 >= _built_up_cm_s2(pa_cm_s2))


def _built_up_cm_s2(pa_cm_s2: Samples) -> float:
    return min(times * pa_cm_s2.item(min(steps, len(pa_cm_s2)) - 1) for times, steps in _BUILD_UPS)


def course_of(arrival: Arrival, steps: int, end_ns: int, envelopes: Envelopes) -> Course:
    """From the first `steps` of its windows, and its sensor's peaks until `end_ns`."""
    pa_cm_s2 = arrival.rows[:steps, PA_CM_S2]
    if pa_cm_s2.item(-1) >= _built_up_cm_s2(pa_cm_s2):
        return Course.GROWING
    first, stop = -(-(arrival.onset_ns + AFTERWARDS_NS) // FRAME_NS), end_ns // FRAME_NS
    later = envelopes.train(arrival.pick.channel_id, first, stop) if first < stop else None
    if later is None:  # peaks that are overdue must not hold an alert back for ever
        return Course.GROWING if steps > _OVERDUE_STEPS else Course.TOO_SOON
    # The noise of a train is the peak of the frames before it, which here hold the onset.
    later_cm_s2, onset_cm_s2 = later.peak[ACCELERATION_CM_S2], later.noise[ACCELERATION_CM_S2]
    if later.clipped or later_cm_s2 > GROWING_SHARE * onset_cm_s2:
        return Course.GROWING
    return Course.STOPPED if later_cm_s2 < STOPPED_SHARE * onset_cm_s2 else Course.FADING
