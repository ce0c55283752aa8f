"""Whether a station's shaking lasts, as an earthquake's does, or stops at once, as after a knock."""

from enum import Enum, auto

from eewd.core.observations import ACCELERATION_CM_S2, FRAME_NS, PA_CM_S2, WINDOWS_S
from eewd.core.times import SECOND_NS
from eewd.network.picks.arrivals import Arrival
from eewd.network.picks.envelopes import Envelopes

BEGUN_SHARE, TOP_SHARE = 0.05, 0.8  # of the peak acceleration
BUILD_UP_S = 0.3  # a knock is at its top sooner than this
AFTERWARDS_NS = SECOND_NS // 2
LASTING_SHARE, STOPPED_SHARE = 0.25, 0.1
CLEAR_OF_NOISE = 3.0
OVERDUE_S = 1.5


class Course(Enum):
    TOO_SOON = auto()
    LASTING = auto()
    FADING = auto()
    STOPPED = auto()


def course_of(arrival: Arrival, steps: int, end_ns: int, envelopes: Envelopes) -> Course:
    """From the first `steps` of its windows, and its sensor's peaks until `end_ns`."""
    pa_cm_s2, noise_cm_s2 = arrival.rows[:steps, PA_CM_S2], arrival.pick.noise[ACCELERATION_CM_S2]
    peak_cm_s2 = pa_cm_s2.item(-1)
    begun_cm_s2 = min(max(BEGUN_SHARE * peak_cm_s2, 1.5 * noise_cm_s2), 0.5 * peak_cm_s2)
    begun_s, top_s = WINDOWS_S[pa_cm_s2.searchsorted((begun_cm_s2, TOP_SHARE * peak_cm_s2))].tolist()
    if top_s - begun_s >= BUILD_UP_S:
        return Course.LASTING
    channel_id, stop = arrival.pick.channel_id, end_ns // FRAME_NS
    first_later = -(-(arrival.onset_ns + round(begun_s * SECOND_NS) + AFTERWARDS_NS) // FRAME_NS)
    later = envelopes.train(channel_id, first_later, stop) if first_later < stop else None
    if later is None:  # peaks that are overdue must not hold an alert back for ever
        return Course.LASTING if WINDOWS_S.item(steps - 1) > begun_s + OVERDUE_S else Course.TOO_SOON
    # The noise of a train is the peak of the frames before it, which here hold the onset.
    later_cm_s2, onset_cm_s2 = later.peak[ACCELERATION_CM_S2], later.noise[ACCELERATION_CM_S2]
    if later_cm_s2 < STOPPED_SHARE * onset_cm_s2:
        return Course.STOPPED
    lasts = later_cm_s2 > max(LASTING_SHARE * onset_cm_s2, CLEAR_OF_NOISE * noise_cm_s2)
    return Course.LASTING if lasts else Course.FADING
