"""Every limit on late and early data. A delay is how old a sample is when it arrives; a lead is the opposite."""

from eewd.core.times import SECOND_NS

MAX_DELAY_NS = 35 * SECOND_NS  # of a packet's newest sample: the 30 s that are promised, and some slack
MAX_PICK_AGE_NS = 60 * SECOND_NS  # a long record or a stall may add to the delay, but an older pick warns nobody
STALL_NS = 45 * SECOND_NS  # an event waits this long for a station that has stopped sending
ONSITE_MAX_DELAY_NS = 10 * SECOND_NS  # by then the S wave is at the station itself
SILENT_NS = 15 * SECOND_NS  # a station that has sent nothing for this long is not live

TOLERATED_LEAD_NS = 2 * SECOND_NS  # beyond this, a clock is wrong: the station's or the host's
MAX_LEAD_NS = 3 * SECOND_NS  # beyond this, data are refused
