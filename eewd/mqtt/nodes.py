"""A subscriber's connections. It listens to all nodes of a cluster: what is sent while a client moves is lost."""

import logging
from collections.abc import Callable, Sequence
from functools import partial

import aiomqtt

from eewd.config.model import Mqtt
from eewd.core.errors import InputError
from eewd.core.tasks import until_first
from eewd.formats.text import printable
from eewd.mqtt.link import BrokerLink

log = logging.getLogger(__name__)


class EveryNode:
    def __init__(
        self, broker: Mqtt, topics: Sequence[str], hear: Callable[[aiomqtt.Message], None], awaited: str, cure: str
    ) -> None:
        """`hear` raises ValueError for what it cannot read. `awaited` is for the log, and `cure` for an error."""
        self._broker, self._topics, self._hear, self._awaited, self._cure = broker, topics, hear, awaited, cure
        self._listening: dict[str, bool] = {}  # by the address of each node that has been tried
        self._ever_listened = False

    async def run(self) -> None:
        """Raises InputError if no node takes the first connection. After that it reconnects unaided."""
        await until_first(
            BrokerLink(node, on_lost=partial(self._lost, node.address)).run(partial(self._listen, node.address))
            for node in self._broker.nodes
        )

    def _lost(self, address: str, problem: str) -> None:
        was_listening, self._listening[address] = self._listening.get(address), False
        if not self._ever_listened and len(self._listening) == len(self._broker.nodes):
            raise InputError(f"Cannot use the broker at {address}: {problem}. {self._cure}")
        if was_listening is None:
            log.warning("Cannot use the node at %s: %s.", address, problem)
        elif was_listening:
            left = "Other nodes carry on" if any(self._listening.values()) else "No alert can arrive until it is back"
            log.warning("Lost the broker at %s. %s.", address, left)

    async def _listen(self, address: str, client: aiomqtt.Client) -> None:
        # As eewd publishes to a cluster. The other nodes' copies make up for one that is lost.
        qos = 0 if self._broker.other_nodes else 1
        for topic in self._topics:
            if (await client.subscribe(topic, qos))[0] not in (0, 1, 2):
                raise aiomqtt.MqttError(f"it refuses a subscription to {topic}")
        self._listening[address] = self._ever_listened = True
        log.info("Waiting for %s at %s.", self._awaited, address)
        async for received in client.messages:
            try:
                self._hear(received)
            except (ValueError, OverflowError):
                log.warning("Ignored a message on %s that is not eewd's.", printable(received.topic.value))
