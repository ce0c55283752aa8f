"""Three oblique components, such as a Galperin sensor's U, V and W, turned into north, east and up."""

from functools import lru_cache
from itertools import product

import numpy as np

from eewd.core.arrays import Floats, Samples
from eewd.core.inventory import Channel
from eewd.core.observations import Observation
from eewd.core.packet import Packet, duration_ns
from eewd.core.times import SECOND_NS
from eewd.station import filters, quality
from eewd.station.ring import Anchor, RingBuffer
from eewd.station.stream import Stream

_AFTER_CLIPPING_S = 10.0


class Rotation:
    """Of one sensor. The turned motion keeps the three ids: in their order, north, east and up."""

    def __init__(self) -> None:
        self.streams: dict[str, Stream[_AxisRun]] = {}
        self._sound: dict[str, tuple[Channel, RingBuffer]] = {}
        self._turned_ns = 0

    def accept(self, channel: Channel, packet: Packet) -> list[tuple[Channel, Packet]] | None:
        """The motion that this packet completes, or None if nothing in it is new."""
        if channel.channel_id not in self.streams:
            ring = RingBuffer(packet)
            self.streams[channel.channel_id] = Stream(channel, packet, lambda *run: _AxisRun(ring, *run))
            self._turned_ns = packet.start_ns
        stream = self.streams[channel.channel_id]
        if not stream.accept(channel, packet, []):
            return None
        self._sound[channel.channel_id] = channel, stream.segment.sound
        return self._turn() if len(self._sound) == 3 else []

    def _turn(self) -> list[tuple[Channel, Packet]]:
        channels, rings = zip(*(self._sound[channel_id] for channel_id in sorted(self._sound)), strict=True)
        turned, end_ns = [], min(ring.end_ns for ring in rings)
        for parts in product(*(ring.read(self._turned_ns, end_ns) for ring in rings)):
            start_ns, rate_hz = max(part.start_ns for part in parts), parts[0].rate_hz
            rows = [part.counts[round((start_ns - part.start_ns) * rate_hz / SECOND_NS) :] for part in parts]
            if length := min(map(len, rows)):
                motion = (_weights(channels) @ [row[:length] for row in rows]).astype(np.float32)
                for channel, counts in zip(channels, motion, strict=True):
                    turned.append((channel, Packet(channel.channel_id, start_ns, rate_hz, counts)))
        self._turned_ns = max(self._turned_ns, end_ns)
        return turned


class _AxisRun:
    """Takes a segment's place in a component's stream. Clipping would not show once mixed, so it leaves a gap."""

    def __init__(self, sound: RingBuffer, channel: Channel, first: Packet) -> None:
        self.sound, self.channel, self.rate_hz = sound, channel, first.rate_hz
        self.length = self._clipped_until = 0
        self._offset = float(first.counts[0])
        self._clipping = quality.new_clip_state(self._offset, channel)

    def adopt(self, channel: Channel) -> bool:
        self.channel = channel
        return True

    def tie(self, anchor: Anchor) -> None:
        self._anchor = anchor

    def extend(self, counts: Samples, end_ns: int, out: list[Observation]) -> None:
        signals = np.zeros((len(counts), filters.SIGNALS), np.float32)
        signals[:, filters.RAW] = (counts - self._offset) * (100 / self.channel.counts_per_si)
        quality.mark_clipping(counts, 0, self.channel.motion == "acceleration", self._clipping, signals)
        begin = self.length
        self.length += len(counts)
        for stop in [*(begin + np.flatnonzero(signals[:, filters.RAIL])).tolist(), self.length]:
            if (start := max(begin, self._clipped_until)) < stop:
                start_ns = end_ns - duration_ns(self.length - start, self._anchor.rate_hz)
                piece = counts[start - begin : stop - begin]
                self.sound.append(Packet(self.channel.channel_id, start_ns, self._anchor.rate_hz, piece))
            if stop < self.length:
                self._clipped_until = stop + round(_AFTER_CLIPPING_S * self.rate_hz)


@lru_cache(maxsize=1024)
def _weights(channels: tuple[Channel, ...]) -> Floats:
    """From the components' counts to counts of north, east and up, at the gain of the id that each goes by."""
    gains = np.array([channel.counts_per_si for channel in channels])
    return np.asarray(gains[:, None] * np.linalg.pinv([channel.oblique_axis for channel in channels]) / gains)
