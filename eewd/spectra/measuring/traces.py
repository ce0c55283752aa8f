"""The samples around each earthquake of a recording, channel by channel."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.inventory import Channel, Inventory
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS, to_ns
from eewd.ingest.metadata.catalogue import Quake
from eewd.offline.replay import Recording

BEFORE_S, AFTER_S = 90.0, 380.0  # room for the noise before P, and for Lg at 1,000 km
_BATCH_S = 10.0


@dataclass(frozen=True)
class GroundTrace:
    channel: Channel
    start_s: float  # after the origin
    rate_hz: float
    counts: Floats  # NaN in gaps

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.counts) / self.rate_hz

    def between(self, start_s: float, end_s: float) -> "GroundTrace":
        first, last = (max(0, round((time_s - self.start_s) * self.rate_hz)) for time_s in (start_s, end_s))
        return replace(self, start_s=self.start_s + first / self.rate_hz, counts=self.counts[first:last])


def traces_around(recording: Recording, quakes: Sequence[Quake]) -> Iterator[list[GroundTrace]]:
    """A list for each earthquake, which must come in time order. Only a few minutes of data are held at once."""
    batches = recording.waveforms.batches(_BATCH_S)
    held: deque[tuple[int, list[Packet]]] = deque()
    for quake in quakes:
        first_ns, last_ns = quake.time_ns - to_ns(BEFORE_S), quake.time_ns + to_ns(AFTER_S)
        while True:
            while held and held[0][0] < first_ns:
                held.popleft()
            if (held and held[-1][0] >= last_ns) or (batch := next(batches, None)) is None:
                break
            held.append(batch)
        packets = (packet for _, packets in held for packet in packets if packet.start_ns < last_ns)
        yield _joined(packets, recording.inventory, quake.time_ns)


def _joined(packets: Iterable[Packet], inventory: Inventory, origin_ns: int) -> list[GroundTrace]:
    by_channel = defaultdict(list)
    for packet in packets:
        by_channel[packet.channel_id].append(packet)
    traces = []
    for channel_id, pieces in sorted(by_channel.items()):
        if channel := inventory.at(channel_id, origin_ns):
            rate_hz = max(pieces, key=lambda piece: len(piece.counts)).rate_hz
            pieces = [piece for piece in pieces if abs(piece.rate_hz / rate_hz - 1) < 0.1]
            start_ns = min(piece.start_ns for piece in pieces)
            offsets = [round((piece.start_ns - start_ns) * rate_hz / SECOND_NS) for piece in pieces]
            counts = np.full(max(at + len(piece.counts) for at, piece in zip(offsets, pieces, strict=True)), np.nan)
            for at, piece in zip(offsets, pieces, strict=True):
                counts[at : at + len(piece.counts)] = piece.counts
            traces.append(GroundTrace(channel, (start_ns - origin_ns) / SECOND_NS, rate_hz, counts))
    return traces
