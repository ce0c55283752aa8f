"""One channel's records, joined into evenly sampled segments and cut again at any time."""

from collections import deque
from fractions import Fraction

import numpy as np

from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.ingest.waveforms.sample_rate import MOST_RATE_ERROR, RateEstimator


class _EvenRun:
    """Every sample's time follows from the first one's in integers, so it is the same wherever packets are cut."""

    __slots__ = ("_period_denominator", "_period_numerator", "counts", "first", "origin_ns", "rate_hz")

    def __init__(self, record: Packet, rate_hz: float, skip: int) -> None:
        self.origin_ns, self.rate_hz = record.start_ns, rate_hz
        self._period_numerator, self._period_denominator = (SECOND_NS / Fraction(rate_hz)).as_integer_ratio()
        self.counts = record.counts[skip:].copy()  # not yet cut off
        self.first = skip  # the index of counts[0] in the segment

    def time_ns(self, index: int) -> int:
        denominator = self._period_denominator
        return self.origin_ns + (2 * index * self._period_numerator + denominator) // (2 * denominator)

    def count_before(self, time_ns: int) -> int:
        return -((1 - 2 * (time_ns - self.origin_ns)) * self._period_denominator // (2 * self._period_numerator))


class Track:
    def __init__(self) -> None:
        self._segments: deque[_EvenRun] = deque()
        self._latest: tuple[_EvenRun, Packet] | None = None  # the record that reaches furthest, and its segment
        self._rate = RateEstimator(0.0)

    def add(self, record: Packet) -> None:
        """Takes records in the order of their start times. One that starts within half a sample of its turn joins."""
        if self._latest is None:
            self._restart_rate(record)
            self._begin(record, skip=0)
            return
        segment, latest = self._latest
        due_ns = segment.time_ns(segment.first + len(segment.counts))
        early_samples = (due_ns - record.start_ns) * segment.rate_hz / SECOND_NS
        overlap = round(early_samples)
        if overlap >= len(record.counts):
            return
        same_rate, most_drift = record.rate_hz == latest.rate_hz, max(2, MOST_RATE_ERROR * len(latest.counts))
        if same_rate and overlap >= 0 and _repeats(latest, record, overlap):
            if overlap:
                self._restart_rate(record)
            else:
                self._rate.advance(record.start_ns, len(latest.counts))
            if not len(segment.counts):
                self._segments.append(segment)
            segment.counts = np.concatenate((segment.counts, record.counts[overlap:]))
            self._latest = segment, record
        elif overlap <= most_drift:  # a gap, or a clock that drifts
            if same_rate and -overlap <= most_drift:
                self._rate.advance(record.start_ns, len(latest.counts))
            else:
                self._restart_rate(record)
            self._begin(record, skip=max(0, int(early_samples)))
        # Else the clock stepped back. Splicing would make a step in the waveform, so the record leaves a gap.

    def _begin(self, record: Packet, skip: int) -> None:
        self._segments.append(_EvenRun(record, self._rate.rate_hz, skip))
        self._latest = self._segments[-1], record

    def _restart_rate(self, record: Packet) -> None:
        if record.rate_hz != self._rate.declared_hz:
            self._rate = RateEstimator(record.rate_hz)
        self._rate.restart(record.start_ns)

    def holds_samples(self) -> bool:
        return bool(self._segments)

    def cut(self, channel_id: str, before_ns: int, packets: list[Packet]) -> None:
        """Moves the samples before that time to `packets`, one packet for each segment."""
        while self._segments:
            segment = self._segments[0]
            count = min(segment.count_before(before_ns) - segment.first, len(segment.counts))
            if count <= 0:
                return
            packets.append(Packet(channel_id, segment.time_ns(segment.first), segment.rate_hz, segment.counts[:count]))
            segment.counts = segment.counts[count:]
            segment.first += count
            if len(segment.counts):
                return
            self._segments.popleft()


def _repeats(latest: Packet, record: Packet, overlap: int) -> bool:
    """Whether both hold the same samples where they overlap."""
    shared = min(overlap, len(latest.counts))
    return not shared or np.array_equal(latest.counts[-shared:], record.counts[overlap - shared : overlap])
