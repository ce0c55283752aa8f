"""A station stage's observations on their way to the network stages.

Each batch goes through every node of the broker at once, at QoS 0. A node that dies then costs no pick and no time,
where a new connection or an acknowledgement would wait for the cluster to elect a leader.
"""

import asyncio
import secrets
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import aiomqtt

from eewd.cluster import wire
from eewd.config.model import Mqtt
from eewd.core.observations import ChannelStatus, Observation, Peaks
from eewd.core.tasks import until_first
from eewd.core.times import SECOND_NS
from eewd.mqtt.link import BrokerLink, until_lost
from eewd.mqtt.topics import Topics

ROUTINE_S = 0.1
SPACING_S = 0.005  # bounds the rate of batches while the ground shakes
MAX_BACKLOG = 200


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


class ObservationSender:
    def __init__(
        self, broker: Mqtt, topics: Topics, stage: str, status: StatusThinner, on_dropped: Callable[[str], None]
    ) -> None:
        self.links = [BrokerLink(node) for node in broker.nodes]
        self._topics, self._stage, self._on_dropped = topics, stage, on_dropped
        self._label = wire.Label(secrets.randbits(64), 0)
        self._unsent: list[Observation] = []
        self._thinner = status
        self._urgent = asyncio.Event()
        self._paths: dict[int, tuple[deque[bytes], asyncio.Event]] = {}  # of the nodes that are connected

    def add(self, observations: list[Observation]) -> None:
        for observation in observations:
            if isinstance(observation, ChannelStatus):
                if not self._thinner.passes(observation):
                    continue
            elif not isinstance(observation, Peaks):
                self._urgent.set()
            self._unsent.append(observation)

    async def run(self) -> None:
        await until_first(
            [self._batch(), *(link.run(partial(self._serve, path)) for path, link in enumerate(self.links))]
        )

    async def _batch(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(ROUTINE_S):
                    await self._urgent.wait()
            self._urgent.clear()
            if self._unsent:
                self._send()
                await asyncio.sleep(SPACING_S)

    def _send(self) -> None:
        batches, self._unsent = wire.encode(self._unsent, self._label), []
        self._label = self._label._replace(serial=self._label.serial + len(batches))
        for backlog, filled in self._paths.values():
            backlog.extend(batches)
            filled.set()
        if not self._paths:
            self._on_dropped("batch_unsent")

    async def _serve(self, path: int, client: aiomqtt.Client) -> None:
        backlog, filled = self._paths[path] = deque(maxlen=MAX_BACKLOG), asyncio.Event()
        topic = self._topics.observations(self._stage, path)

        async def publish() -> None:
            while await filled.wait():
                filled.clear()
                while backlog:
                    await client.publish(topic, backlog.popleft())

        try:
            await until_first([publish(), until_lost(client)])
        finally:
            del self._paths[path]
