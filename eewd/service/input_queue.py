"""The one queue between the links and the engine. A burst is worked off, and lasting overload sheds the oldest data."""

import asyncio
import time
from collections import Counter, deque
from dataclasses import dataclass
from typing import NamedTuple

from eewd.core.packet import Packet
from eewd.core.timeliness import MAX_DELAY_NS
from eewd.core.times import SECOND_NS

MAX_BYTES = 192_000_000
MAX_WAIT_NS = 3 * SECOND_NS
LONGEST_BURST_NS = 15 * SECOND_NS  # for this long data may wait longer, as when a stalled link catches up
CROWDED = 10_000  # packets; beyond this, a backfill and a channel that floods are refused
MAX_OF_A_CHANNEL = 500
_OVERHEAD_BYTES = 500


class Payload(NamedTuple):
    """An MQTT message, not yet decoded: what is shed costs no work."""

    topic: str
    body: bytes
    received_ns: int


@dataclass(slots=True)
class QueuedInput:
    content: Packet | Payload
    arrived_ns: int  # monotonic
    size_bytes: int


class InputQueue:
    def __init__(self, drops: Counter[str]) -> None:
        self.filled = asyncio.Event()
        self.arrival_count = 0
        self._useless_before_ns = 0  # data time
        self._drops = drops
        self._queue: deque[QueuedInput] = deque()
        self._bytes = 0
        self._behind_since_ns: int | None = None
        self._crowd: Counter[str] = Counter()  # by channel, the packets that have lately met a crowded queue
        self._counted_from_ns = 0

    def set_time(self, now_ns: int) -> None:
        self._useless_before_ns = now_ns - 2 * MAX_DELAY_NS
        if self._crowd and abs(now_ns - self._counted_from_ns) > LONGEST_BURST_NS:
            self._crowd, self._counted_from_ns = Counter(), now_ns

    def put(self, content: Packet | Payload) -> None:
        if not isinstance(content, Packet):
            size_bytes = len(content.body) + len(content.topic) + _OVERHEAD_BYTES
        elif len(self._queue) > CROWDED and self._is_excess(content):
            self._drops["overload"] += 1
            return
        else:
            size_bytes = content.counts.nbytes + _OVERHEAD_BYTES
        self._queue.append(QueuedInput(content, time.monotonic_ns(), size_bytes))
        self._bytes += size_bytes
        self.arrival_count += 1
        while self._bytes > MAX_BYTES:
            self._bytes -= self._queue.popleft().size_bytes
            self._drops["overload"] += 1
        self.filled.set()

    def take(self, monotonic_ns: int) -> QueuedInput | None:
        while self._queue:
            item = self._queue.popleft()
            self._bytes -= item.size_bytes
            if monotonic_ns - item.arrived_ns <= MAX_WAIT_NS:
                return item
            self._behind_since_ns = self._behind_since_ns or item.arrived_ns
            if monotonic_ns - self._behind_since_ns <= LONGEST_BURST_NS:
                return item
            self._drops["overload"] += 1
        self._behind_since_ns = None
        self.filled.clear()
        return None

    def _is_excess(self, packet: Packet) -> bool:
        self._crowd[packet.channel_id] += 1
        return packet.start_ns < self._useless_before_ns or self._crowd[packet.channel_id] > MAX_OF_A_CHANNEL
