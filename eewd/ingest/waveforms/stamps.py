"""Sample times for a device that stamps whole messages, loosely, and declares a rate that it does not keep."""

from eewd.core.times import SECOND_NS
from eewd.ingest.waveforms.sample_rate import believed_rate_hz

_MOST_JITTER = 0.6  # of a message's length: a lost or repeated message is off by a whole one
_MOST_SLEW = 0.05  # of a message's length, so that jitter never looks like a gap further on
_LEAST_BASELINE_NS = 8 * SECOND_NS


class StampFollower:
    def __init__(self, declared_hz: float) -> None:
        self.declared_hz = self.rate_hz = declared_hz
        self._last_sample_ns: int | None = None
        self._baseline_start_ns = 0
        self._baseline_samples = 0

    def start_ns(self, stamp_ns: int, sample_count: int) -> int:
        """The time of the first of these samples, given the stamp of the last. Read `rate_hz` afterwards."""
        length_ns = sample_count * SECOND_NS / self.rate_hz
        last_ns = self._last_sample_ns
        if last_ns is None or abs(stamp_ns - last_ns - length_ns) > _MOST_JITTER * length_ns:
            self._baseline_start_ns, self._baseline_samples = stamp_ns, 0
            last_ns = stamp_ns
        else:
            self._baseline_samples += sample_count
            self._measure_rate(stamp_ns - self._baseline_start_ns)
            last_ns += round(sample_count * SECOND_NS / self.rate_hz)
            slew_ns = round(_MOST_SLEW * length_ns)
            last_ns += max(-slew_ns, min(slew_ns, stamp_ns - last_ns))
        self._last_sample_ns = last_ns
        return last_ns - round((sample_count - 1) * SECOND_NS / self.rate_hz)

    def _measure_rate(self, baseline_ns: int) -> None:
        if baseline_ns >= _LEAST_BASELINE_NS:
            rate_hz = self._baseline_samples * SECOND_NS / baseline_ns
            self.rate_hz = believed_rate_hz(self.declared_hz, self.rate_hz, rate_hz)
