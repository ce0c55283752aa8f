"""A channel's latest raw samples, and the time of each."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from eewd.core.arrays import Samples
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS

KEPT_S = 120
MAX_SAMPLES = 15_000
# Stamps nearer than this share of a sample to the running count are rounding, and do not move it.
STAMP_ROUNDING = 0.02


@dataclass(frozen=True, slots=True)
class Anchor:
    sample: int
    time_ns: int
    rate_hz: float

    def time_of(self, index: int) -> int:
        return self.time_ns + round((index - self.sample) * SECOND_NS / self.rate_hz)


class RingBuffer:
    """Samples are numbered from the first ever appended; anchors tie the numbers to the packets' stamps."""

    __slots__ = ("_anchors", "_channel_id", "_counts", "anchor", "appended", "end_ns")

    def __init__(self, first: Packet) -> None:
        self._channel_id = first.channel_id
        # Not zeroed, so that a whole network's first packets do not pay at once for every page.
        self._counts = np.empty(min(round(KEPT_S * first.rate_hz), MAX_SAMPLES), np.float32)
        self.anchor = Anchor(0, first.start_ns, first.rate_hz)
        self._anchors = deque([self.anchor], maxlen=KEPT_S)
        self.appended = 0
        self.end_ns = first.start_ns

    def append(self, packet: Packet) -> None:
        counts, capacity = packet.counts, len(self._counts)
        if packet.start_ns != self.end_ns or packet.rate_hz != self.anchor.rate_hz:
            self._follow_stamp(packet)
        count = len(counts)
        self.appended += count
        self.end_ns = self.anchor.time_of(self.appended)
        if count > capacity:
            counts, count = counts[-capacity:], capacity
        start = (self.appended - count) % capacity
        room = capacity - start
        if count <= room:
            self._counts[start : start + count] = counts
        else:
            self._counts[start:] = counts[:room]
            self._counts[: count - room] = counts[room:]

    def _follow_stamp(self, packet: Packet) -> None:
        off_stamp = abs(packet.start_ns - self.end_ns) * packet.rate_hz > STAMP_ROUNDING * SECOND_NS
        if off_stamp or packet.rate_hz != self.anchor.rate_hz:
            self.anchor = Anchor(self.appended, packet.start_ns, packet.rate_hz)
            self._anchors.append(self.anchor)

    def latest(self, count: int) -> Samples:
        """A copy of that many of the newest samples, or of all that are held."""
        count = min(count, self.appended, len(self._counts))
        head = self._counts[(self.appended - count) % len(self._counts) :][:count]
        return np.concatenate((head, self._counts[: count - len(head)]))

    def read(self, start_ns: int, end_ns: int) -> list[Packet]:
        """Copies of the samples still held from `start_ns` up to `end_ns`, to the nearest sample."""
        packets = []
        stops = [*(anchor.sample for anchor in self._anchors), self.appended][1:]
        for anchor, stop in zip(self._anchors, stops, strict=True):
            first, last = (
                anchor.sample + round((t - anchor.time_ns) * anchor.rate_hz / SECOND_NS) for t in (start_ns, end_ns)
            )
            first, last = max(first, anchor.sample, self.appended - len(self._counts)), min(last, stop)
            if first < last:
                head = self._counts[first % len(self._counts) :][: last - first]
                counts = np.concatenate((head, self._counts[: last - first - len(head)]))
                packets.append(Packet(self._channel_id, anchor.time_of(first), anchor.rate_hz, counts))
        return packets
