"""The one queue between the links and the engine. Overload sheds its oldest data, so the newest are never late."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import aiomqtt

from eewd.config.model import Mqtt
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.mqtt.link import BrokerLink, straight_to
from eewd.mqtt.topics import Topics

MAX_BYTES = 64_000_000
MAX_WAIT_NS = 3 * SECOND_NS
_OVERHEAD_BYTES = 500


WINDOW_S = 10.0  # long enough for the burst that follows a gateway's outage
MAX_OF_A_TOPIC = 50_000
MAX_OF_ALL = 200_000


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
        self._drops = drops
        self._queue: deque[QueuedInput] = deque()
        self._bytes = 0

    def put(self, content: Packet | Payload) -> None:
        size_bytes = content.counts.nbytes if isinstance(content, Packet) else len(content.body) + len(content.topic)
        size_bytes += _OVERHEAD_BYTES
        self._queue.append(QueuedInput(content, time.monotonic_ns(), size_bytes))
        self._bytes += size_bytes
        self.arrival_count += 1
        while self._bytes > MAX_BYTES:
            self._bytes -= self._queue.popleft().size_bytes
            self._drops["overload"] += 1
        self.filled.set()

    def take(self, monotonic_ns: int) -> QueuedInput | None:
        while self._queue:
            arrival = self._queue.popleft()
            self._bytes -= arrival.size_bytes
            if monotonic_ns - arrival.arrived_ns <= MAX_WAIT_NS:
                return arrival
            self._drops["overload"] += 1
        self.filled.clear()
        return None


class RateLimit:
    def __init__(self) -> None:
        self._window_ends_s = 0.0
        self._total = 0
        self._counts: Counter[int] = Counter()  # by hash, as a topic may be 64 kB long

    def admits(self, topic: str, monotonic_s: float) -> bool:
        if monotonic_s >= self._window_ends_s:
            self._window_ends_s, self._total, self._counts = monotonic_s + WINDOW_S, 0, Counter()
        key = hash(topic)
        if self._total >= MAX_OF_ALL or self._counts[key] >= MAX_OF_A_TOPIC:
            return False
        self._total += 1
        self._counts[key] += 1
        return True


def waveform_link(
    broker: Mqtt, topics: Topics, on_payload: Callable[[Payload], None], on_refused: Callable[[str], None]
) -> BrokerLink:
    limit = RateLimit()

    def hear(item: aiomqtt.Message) -> None:
        if item.retain:  # stored by the broker at some unknown time, which an undated payload would hide
            on_refused("retained")
        elif limit.admits(item.topic.value, time.monotonic()):
            on_payload(Payload(item.topic.value, item.payload, time.time_ns()))
        else:
            on_refused("rate_limit")

    # QoS 0 and a clean session: the broker keeps no backlog for eewd.
    return BrokerLink(broker, subscriptions=(topics.waveforms,), queue_type=straight_to(hear))
