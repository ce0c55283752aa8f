"""When an OpenEEW device took its samples.

The published firmware says little of that. It sends no rate, and stamps a message with the whole second in which it
sent it. It is silent until it triggers, then sends the last 352 samples at once, and then 300 messages of 32.
"""

import math
from typing import NamedTuple

from eewd.core.arrays import Samples
from eewd.core.times import SECOND_NS
from eewd.ingest.waveforms.stamps import StampFollower

FIRMWARE_RATES_HZ = (31.25, 125.0)
_PACE_NS = 3 * SECOND_NS  # long enough to tell those apart by whole seconds
_PAUSE_NS = 2 * SECOND_NS
_TAIL_SAMPLES = 16
_MOST_LIVE_SAMPLES = 128  # a longer message is history, which comes at no pace


class Timing(NamedTuple):
    repeated_count: int  # of the message's first samples, which were sent before
    start_ns: int  # of the first new one
    rate_hz: float


class DeviceClock:
    def __init__(self, firmware_rate_hz: float) -> None:
        self._firmware_rate_hz = firmware_rate_hz
        self._follower: StampFollower | None = None
        self._stamp_ns: int | None = None
        self._tail = b""
        self._pace_start_ns = self._pace_samples = 0

    def time(self, samples: Samples, declared_hz: float | None, stamp_ns: int, received_ns: int) -> Timing | None:
        """`samples` are one axis of a message. None if all were sent before."""
        coarse = self._is_coarse(stamp_ns, len(samples), declared_hz)
        repeated_count = self._repeated_count(samples) if declared_hz is None else 0
        count = len(samples) - repeated_count
        if not count:
            return None
        if declared_hz is None:
            declared_hz = self._paced_rate_hz(stamp_ns, count)
        self._stamp_ns = stamp_ns
        if self._follower is None or self._follower.declared_hz != declared_hz:
            self._follower = StampFollower(declared_hz)
        if coarse:
            start_ns = self._follower.start_within_second_ns(stamp_ns, received_ns, count)
        else:
            start_ns = self._follower.start_ns(stamp_ns, count)
        return Timing(repeated_count, start_ns, self._follower.rate_hz)

    def _is_coarse(self, stamp_ns: int, sample_count: int, declared_hz: float | None) -> bool:
        """An exact stamp is a whole second by chance, or because each message is whole seconds long."""
        if stamp_ns % SECOND_NS or (self._stamp_ns or 0) % SECOND_NS:
            return False
        return declared_hz is None or (self._stamp_ns is not None and bool(sample_count % declared_hz))

    def _repeated_count(self, samples: Samples) -> int:
        """A device that triggers again soon after it fell silent sends some of its history twice."""
        sent_tail, tail = self._tail, samples[-_TAIL_SAMPLES:]
        self._tail = tail.tobytes() if len(tail) == _TAIL_SAMPLES and (tail != tail[0]).any() else b""
        position = samples.tobytes().find(sent_tail) if sent_tail else -1
        return 0 if position < 0 or position % samples.itemsize else position // samples.itemsize + _TAIL_SAMPLES

    def _paced_rate_hz(self, stamp_ns: int, sample_count: int) -> float:
        """Whichever of the firmware's rates the last few seconds of messages fit."""
        if (
            self._stamp_ns is None
            or not 0 <= stamp_ns - self._stamp_ns <= _PAUSE_NS
            or sample_count > _MOST_LIVE_SAMPLES
        ):
            self._pace_start_ns, self._pace_samples = stamp_ns, 0
            return self._firmware_rate_hz
        self._pace_samples += sample_count
        if (span_ns := stamp_ns - self._pace_start_ns) >= _PACE_NS:
            pace_hz = self._pace_samples * SECOND_NS / span_ns
            self._firmware_rate_hz = min(FIRMWARE_RATES_HZ, key=lambda rate_hz: abs(math.log(pace_hz / rate_hz)))
            self._pace_start_ns, self._pace_samples = stamp_ns, 0
        return self._firmware_rate_hz
