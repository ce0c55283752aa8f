"""Every limit on late and early data. A delay is how old a sample is when it arrives; a lead is the opposite."""

from eewd.core.times import SECOND_NS

MAX_DELAY_NS = 30 * SECOND_NS  # a pick that comes later than this can warn nobody
ONSITE_MAX_DELAY_NS = 10 * SECOND_NS  # by then the S wave is at the station itself
SILENT_NS = 15 * SECOND_NS  # a station with nothing newer than this is not live

TOLERATED_LEAD_NS = 2 * SECOND_NS  # beyond this, a clock is wrong: the station's or the host's
MAX_LEAD_NS = 3 * SECOND_NS  # beyond this, data are refused
