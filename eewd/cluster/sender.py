"""A station stage's observations on their way to the network stages.

Each batch goes through every node of the broker at once, at QoS 0. A node that dies then costs no pick and no time,
where a new connection or an acknowledgement would wait for the cluster to elect a leader. Recent batches are kept, and
sent again when a network stage says that it has missed them.
"""

import asyncio
import math
import secrets
import time
from collections import Counter, deque
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import aiomqtt
from pydantic import BaseModel, ValidationError

from eewd.cluster import wire
from eewd.config.model import Mqtt
from eewd.core.observations import ChannelStatus, Observation, Peaks
from eewd.core.tasks import until_first
from eewd.core.timeliness import MAX_DELAY_NS
from eewd.core.times import SECOND_NS
from eewd.mqtt.link import BrokerLink, straight_to, until_lost
from eewd.mqtt.topics import Topics
from eewd.service.monitoring.snapshot import PartSnapshot, of_broker_links

ROUTINE_S, IDLE_S = 0.1, 1.0
SPACING_S = 0.005  # bounds the rate of batches while the ground shakes
KEPT_S = 1.5 * MAX_DELAY_NS / SECOND_NS
MAX_KEPT_BYTES = 64_000_000
REWINDS_AT_ONCE, REWIND_EVERY_S = 6, 5.0  # so that a faulty network stage cannot keep the past coming


REPORTS_PER_S = 25_000  # of the whole network: under a fifth of a network stage's core
SHORTEST_TURN_NS, LONGEST_TURN_NS = 9 * SECOND_NS // 10, 4 * SECOND_NS


class StatusThinner:
    """Silence locates an earthquake only while it is fresh, so each station reports about once a second.

    A network too large for that takes turns, and the stations that are fresh at any moment are still a dense network.
    """

    def __init__(self, network_vertical_count: int) -> None:
        self._turn_ns = min(max(network_vertical_count * SECOND_NS // REPORTS_PER_S, SHORTEST_TURN_NS), LONGEST_TURN_NS)
        self._passed: dict[str, tuple[int, int]] = {}  # by channel: since when it has watched, and the turn

    def passes(self, status: ChannelStatus) -> bool:
        """The hash spreads the channels' turns. A break is reported at once."""
        news = status.since_ns, (status.until_ns + hash(status.channel_id)) // self._turn_ns
        last, self._passed[status.channel_id] = self._passed.get(status.channel_id), news
        return news != last


class ResendRequest(BaseModel):
    """From a network stage to the station stages."""

    first_serials: dict[int, int]  # by run


@dataclass
class _Path:
    next_serial: int
    filled: asyncio.Event = field(default_factory=asyncio.Event)
    rewinds_from_s: float = -math.inf


class ObservationSender:
    def __init__(self, broker: Mqtt, topics: Topics, stage: str, network_vertical_count: int) -> None:
        self._links = [
            BrokerLink(
                node, subscriptions=(topics.resend("+", path),), queue_type=straight_to(partial(self._hear, path))
            )
            for path, node in enumerate(broker.nodes)
        ]
        self._topics, self._stage, self._thinner = topics, stage, StatusThinner(network_vertical_count)
        self._run = secrets.randbits(64)
        self._unbatched: list[Observation] = []
        self._kept: deque[tuple[float, bytes]] = deque()  # each with when it was made
        self._kept_bytes = self._first_serial = self._sent_until = 0
        self._drops: Counter[str] = Counter()
        self._urgent = asyncio.Event()
        self._paths: dict[int, _Path] = {}  # of the nodes that are connected

    def add(self, observations: list[Observation]) -> None:
        for observation in observations:
            if isinstance(observation, ChannelStatus):
                if not self._thinner.passes(observation):
                    continue
            elif not isinstance(observation, Peaks):
                self._urgent.set()
            self._unbatched.append(observation)

    def snapshot(self) -> PartSnapshot:
        links = of_broker_links("observations", self._links, vital=True)
        return PartSnapshot(links.problems, links.links, self._drops.copy())

    async def run(self) -> None:
        serving = (link.run(partial(self._serve, path)) for path, link in enumerate(self._links))
        await until_first([self._keep_batching(), *serving])

    @property
    def _next_serial(self) -> int:
        return self._first_serial + len(self._kept)

    async def _keep_batching(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(ROUTINE_S):
                    await self._urgent.wait()
            self._urgent.clear()
            # Even an empty batch shows a network stage what it has missed.
            if self._unbatched or (self._kept and time.monotonic() - self._kept[-1][0] > IDLE_S):
                self._batch(time.monotonic())
                await asyncio.sleep(SPACING_S)

    def _batch(self, now_s: float) -> None:
        batches, self._unbatched = wire.encode(self._unbatched, wire.Label(self._run, self._next_serial)), []
        self._kept.extend((now_s, batch) for batch in batches)
        self._kept_bytes += sum(map(len, batches))
        while self._kept[0][0] < now_s - KEPT_S or self._kept_bytes > MAX_KEPT_BYTES:
            self._kept_bytes -= len(self._kept.popleft()[1])
            self._first_serial += 1
            if self._first_serial > self._sent_until:
                self._drops["batch_unsent"] += 1
        for path in self._paths.values():
            path.filled.set()

    def _hear(self, number: int, received: aiomqtt.Message) -> None:
        with suppress(ValidationError):
            serial = ResendRequest.model_validate_json(received.payload).first_serials.get(self._run)
            path, now_s = self._paths.get(number), time.monotonic()
            if serial is None or path is None or received.retain or serial >= path.next_serial:
                return
            path.rewinds_from_s = max(path.rewinds_from_s, now_s - REWINDS_AT_ONCE * REWIND_EVERY_S)
            if path.rewinds_from_s + REWIND_EVERY_S <= now_s:
                path.next_serial, path.rewinds_from_s = serial, path.rewinds_from_s + REWIND_EVERY_S
                path.filled.set()

    async def _serve(self, number: int, client: aiomqtt.Client) -> None:
        # From the last that was sent: if that was lost too, it shows a network stage the gap.
        path = self._paths[number] = _Path(self._sent_until - 1)
        topic = self._topics.observations(self._stage, number)

        async def publish() -> None:
            path.filled.set()
            while await path.filled.wait():
                path.filled.clear()
                while (serial := max(path.next_serial, self._first_serial)) < self._next_serial:
                    path.next_serial = serial + 1
                    await client.publish(topic, self._kept[serial - self._first_serial][1])
                    self._sent_until = max(self._sent_until, serial + 1)

        try:
            await until_first([publish(), until_lost(client)])
        finally:
            del self._paths[number]
