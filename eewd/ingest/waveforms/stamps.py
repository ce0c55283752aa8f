"""Sample times for a device that stamps whole messages, loosely, and declares a rate that it does not keep."""

from eewd.core.times import SECOND_NS, to_ns
from eewd.ingest.waveforms.sample_rate import RateEstimator

_MOST_JITTER = 0.6  # of a message's length: a lost or repeated message is off by a whole one
_MOST_JITTER_NS = to_ns(0.75)  # of a long message, and beyond the second that a coarse stamp names
_MOST_SLEW = 0.05  # of a message's length, so that jitter never looks like a gap further on
_MOST_SLEW_NS = to_ns(0.1)
_USUAL_TRANSPORT_NS = to_ns(0.25)
_AVERAGED_SECONDS = 10  # the middle of a second is right only on average


class StampFollower:
    """Both methods give the time of the first of a message's samples. Read `rate_hz` afterwards."""

    def __init__(self, declared_hz: float) -> None:
        self.declared_hz = declared_hz
        self._rate = RateEstimator(declared_hz)
        self._last_sample_ns: int | None = None

    @property
    def rate_hz(self) -> float:
        return self._rate.rate_hz

    def start_ns(self, stamp_ns: int, sample_count: int) -> int:
        """Given the stamp of the last sample."""
        due_ns, length_ns = self._due_ns(sample_count), self._length_ns(sample_count)
        if due_ns is None or abs(stamp_ns - due_ns) > min(_MOST_JITTER * length_ns, _MOST_JITTER_NS):
            return self._restart(stamp_ns, sample_count)
        self._rate.advance(stamp_ns, sample_count)
        return self._move_towards(stamp_ns, sample_count)

    def start_within_second_ns(self, second_ns: int, received_ns: int, sample_count: int) -> int:
        """Given only the whole second in which the last sample fell. A prompt arrival tells where in it."""
        end_ns, due_ns = second_ns + SECOND_NS, self._due_ns(sample_count)
        prompt = second_ns <= received_ns < end_ns + _USUAL_TRANSPORT_NS
        likely_ns = min(received_ns, end_ns) if prompt else second_ns + SECOND_NS // 2
        if due_ns is None or not second_ns - _MOST_JITTER_NS <= due_ns <= end_ns + _MOST_JITTER_NS:
            return self._restart(likely_ns, sample_count)
        self._rate.advance(likely_ns, sample_count, resolution_ns=SECOND_NS)
        if not prompt:
            likely_ns = max(second_ns, min(due_ns + (likely_ns - due_ns) // _AVERAGED_SECONDS, end_ns))
        return self._move_towards(likely_ns, sample_count)

    def _length_ns(self, sample_count: int) -> int:
        return round(sample_count * SECOND_NS / self.rate_hz)

    def _due_ns(self, sample_count: int) -> int | None:
        """The time of the last of these samples, if they follow on."""
        return None if self._last_sample_ns is None else self._last_sample_ns + self._length_ns(sample_count)

    def _restart(self, last_sample_ns: int, sample_count: int) -> int:
        self._rate.restart(last_sample_ns)
        self._last_sample_ns = last_sample_ns
        return last_sample_ns - self._length_ns(sample_count - 1)

    def _move_towards(self, stamp_ns: int, sample_count: int) -> int:
        due_ns = self._due_ns(sample_count) or stamp_ns
        slew_ns = min(round(_MOST_SLEW * self._length_ns(sample_count)), _MOST_SLEW_NS)
        self._last_sample_ns = due_ns + max(-slew_ns, min(slew_ns, stamp_ns - due_ns))
        return self._last_sample_ns - self._length_ns(sample_count - 1)
