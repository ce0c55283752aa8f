"""A channel's packets put in order: repeats trimmed, jitter followed, and a fresh start after each break or fill."""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np

from eewd.core.arrays import Samples
from eewd.core.inventory import Channel
from eewd.core.observations import Observation
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.station.fill import HISTORY, find_fill
from eewd.station.ring import Anchor, RingBuffer

# Cheap sensors stamp each packet with a jittery clock. Within the larger of these a packet still continues the last.
JITTER_SAMPLES = 1.5
JITTER_SHARE = 0.1
MAX_JITTER_NS = SECOND_NS // 8
RATE_TOLERANCE = 0.1
# How long a channel may stay at its extreme and be clipped. After that it is stuck, or filled.
LONGEST_RAIL_S = {"velocity": 3.0, "acceleration": 0.5}


class UnbrokenRun(Protocol):
    """What a stream needs of a `Segment`."""

    channel: Channel
    rate_hz: float
    length: int

    def adopt(self, channel: Channel) -> bool: ...

    def tie(self, anchor: Anchor) -> None: ...

    def extend(self, counts: Samples, end_ns: int, out: list[Observation]) -> None: ...


Run = TypeVar("Run", bound=UnbrokenRun)


class Stream(Generic[Run]):
    """The ring buffer gets every sample. The segment gets none of a fill, and none that may yet prove to be one."""

    __slots__ = ("_clock_stepped", "_fill", "_first_sample", "_in_doubt", "_new_segment", "ring", "segment")

    def __init__(self, channel: Channel, first: Packet, new_segment: Callable[[Channel, Packet], Run]) -> None:
        self.ring, self._new_segment = RingBuffer(first), new_segment
        self._restart(channel, first, 0)

    def accept(self, channel: Channel, packet: Packet, out: list[Observation], plain: bool = False) -> bool:
        """Process what is new in the packet. False if nothing was. `plain` is what `fill.screen` found."""
        ring, segment = self.ring, self.segment
        follows_on = packet.start_ns == ring.end_ns and packet.rate_hz == segment.rate_hz and channel is segment.channel
        if not follows_on or self._clock_stepped:
            if (new := self._join(channel, packet)) is None:
                return False
            packet, segment = new, self.segment
        history = None
        if self._in_doubt or not plain:
            since = self._first_sample + max(segment.length - HISTORY, 0)
            history = ring.latest(ring.appended - since if self._fill is None else 0)
        anchor = ring.anchor
        ring.append(packet)
        if ring.anchor is not anchor or not segment.length:
            self._tie()
        if history is None:
            segment.extend(packet.counts, ring.end_ns, out)
        else:
            self._extend_around_fills(history, packet, out)
        return True

    def _restart(self, channel: Channel, first: Packet, first_sample: int) -> None:
        self.segment, self._first_sample = self._new_segment(channel, first), first_sample
        self._clock_stepped, self._in_doubt = False, True
        self._fill: float | None = None

    def _tie(self) -> None:
        anchor = self.ring.anchor
        self.segment.tie(Anchor(anchor.sample - self._first_sample, anchor.time_ns, anchor.rate_hz))

    def _extend_around_fills(self, history: Samples, packet: Packet, out: list[Observation]) -> None:
        ring, channel = self.ring, self.segment.channel
        window = np.concatenate((history, packet.counts))
        longest_rail = round(LONGEST_RAIL_S[channel.motion] * packet.rate_hz)
        while True:
            if self._fill is not None:
                if not (others := np.flatnonzero(window != self._fill)).size:
                    return
                window = window[others[0] :]
                first_sample = ring.appended - len(window)
                first = Packet(packet.channel_id, ring.anchor.time_of(first_sample), packet.rate_hz, window)
                self._restart(channel, first, first_sample)
                self._tie()
            origin = ring.appended - len(window)
            start = self._first_sample + self.segment.length - origin
            stop, fill_end = find_fill(window, start, longest_rail)
            if stop > start:
                self.segment.extend(window[start:stop], ring.anchor.time_of(origin + stop), out)
            if fill_end < 0:
                self._in_doubt = stop < len(window) or len(window) < 3 or bool(window[-1] == window[-2] == window[-3])
                return
            self._fill, self._in_doubt = float(window[fill_end - 1]), True
            window = window[fill_end:]

    def _join(self, channel: Channel, packet: Packet) -> Packet | None:
        """The packet without its repeats, in a new segment if it cannot continue the last."""
        sample_ns = SECOND_NS / packet.rate_hz
        late_ns = packet.start_ns - self.ring.end_ns
        tolerance_ns = max(
            JITTER_SAMPLES * sample_ns, min(JITTER_SHARE * len(packet.counts) * sample_ns, MAX_JITTER_NS)
        )
        if late_ns < -0.5 * sample_ns:
            repeats = self._repeats(packet)
            if repeats or late_ns < -tolerance_ns:
                self._clock_stepped = repeats is False
                seen = round(-late_ns / sample_ns)
                if seen >= len(packet.counts):
                    return None
                start_ns = packet.start_ns + round(seen * sample_ns)
                packet = Packet(packet.channel_id, start_ns, packet.rate_hz, packet.counts[seen:])
        new_rate = abs(packet.rate_hz / self.segment.rate_hz - 1) > RATE_TOLERANCE
        new_sensor = channel is not self.segment.channel and not self.segment.adopt(channel)
        if late_ns > tolerance_ns or self._clock_stepped or new_rate or new_sensor:
            self._restart(channel, packet, self.ring.appended)
        return packet

    def _repeats(self, packet: Packet) -> bool | None:
        """Whether the packet begins with the samples already held for its time. None if those are not held."""
        held = self.ring.read(packet.start_ns, packet.end_ns)
        if not held or abs(held[0].start_ns - packet.start_ns) * packet.rate_hz > SECOND_NS:
            return None
        shared = min(len(held[0].counts), len(packet.counts))
        return bool(np.array_equal(held[0].counts[:shared], packet.counts[:shared]))
