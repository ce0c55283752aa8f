"""Home Assistant's MQTT discovery: retained documents that make a device of each site, fed by the usual topics."""

import asyncio
import hashlib
import json
import re
from collections.abc import Iterator

import aiomqtt

from eewd import __version__
from eewd.config.model import Config
from eewd.core.tasks import until_first
from eewd.mqtt.link import BrokerLink, straight_to, until_lost
from eewd.mqtt.topics import Topics
from eewd.shaking.site_warnings import VALID_FOR

HEARTBEAT_OVERDUE_S = 20
_RAISED = ("felt", "strong", "severe")
_IS_CURRENT = "as_timestamp(value_json.expires) > as_timestamp(now())"  # the broker may have kept a dead daemon's

_Entity = tuple[str, str, dict[str, object]]  # its component, its id and its settings


class Discovery:
    """On a connection of its own, since a broker may hang up on a topic that its user was not granted."""

    def __init__(self, config: Config, topics: Topics, prefix: str) -> None:
        self._topics, self._prefix, self._node = topics, prefix, _as_id(config.topic_prefix)
        own = (f"{prefix}/+/{self._node}/+/config",)
        self.link = BrokerLink(config.broker, subscriptions=own, queue_type=straight_to(self._hear))
        self._documents: dict[str, bytes] = {}
        self._due: set[str] = set()
        self._changed = asyncio.Event()
        self.use(config)

    def use(self, config: Config) -> None:
        earlier, self._documents = self._documents, {}
        for component, name, settings in self._entities(config):
            whole = settings | {"unique_id": f"{self._node}_{name}", "origin": {"name": "eewd", "sw": __version__}}
            self._documents[f"{self._prefix}/{component}/{self._node}/{name}/config"] = json.dumps(whole).encode()
        self._due |= {topic for topic, _ in earlier.items() ^ self._documents.items()}
        self._changed.set()

    async def run(self) -> None:
        await self.link.run(lambda client: until_first([self._announce(client), until_lost(client)]))

    def _hear(self, received: aiomqtt.Message) -> None:
        """What an earlier run left of a site that is gone."""
        if received.retain and received.payload and received.topic.value not in self._documents:
            self._due.add(received.topic.value)
            self._changed.set()

    async def _announce(self, client: aiomqtt.Client) -> None:
        self._due |= self._documents.keys()  # the broker may have lost them
        while True:
            self._changed.clear()
            while self._due:
                topic = self._due.pop()
                await client.publish(topic, self._documents.get(topic, b""), qos=1, retain=True)  # empty removes it
            await self._changed.wait()

    def _entities(self, config: Config) -> Iterator[_Entity]:
        yield (
            "binary_sensor",
            "cannot_alert",
            {
                "name": "Cannot alert",
                "device": {"identifiers": [self._node], "name": config.topic_prefix, "sw_version": __version__},
                "device_class": "problem",
                "state_topic": self._topics.status,
                "value_template": "{{ 'OFF' if value_json.state in ['ok', 'degraded'] else 'ON' }}",
                "expire_after": HEARTBEAT_OVERDUE_S,
            },
        )
        for site in config.sites:
            yield from self._of_site(site.name, for_cluster=bool(config.broker.other_nodes))

    def _of_site(self, name: str, for_cluster: bool) -> Iterator[_Entity]:
        key, topic = _as_id(name), self._topics.site(name, for_cluster=for_cluster)
        shared = {
            "device": {"identifiers": [f"{self._node}_{key}"], "name": name, "model": "eewd site"},
            "state_topic": topic,
            "qos": 1,
            "availability_topic": self._topics.status,
            # Not `down` too: the earthquake itself may silence the stations, and its warning stands.
            "availability_template": "{{ 'offline' if value_json.state == 'offline' else 'online' }}",
        }
        level = {
            "name": "Warning level",
            "value_template": f"{{{{ value_json.level if {_IS_CURRENT} else 'none' }}}}",
            "json_attributes_topic": topic,
        }
        yield "sensor", f"{key}_level", shared | level
        for rank, lowest in enumerate(_RAISED):
            reached = f"value_json.level in {list(_RAISED[rank:])} and {_IS_CURRENT}"
            switch = {
                "name": f"{lowest.capitalize()} shaking",
                "device_class": "safety",
                "value_template": f"{{{{ 'ON' if {reached} else 'OFF' }}}}",
                "off_delay": round(VALID_FOR.total_seconds()),  # each repeat of a warning starts it anew
            }
            yield "binary_sensor", f"{key}_{lowest}", shared | switch


def _as_id(name: str) -> str:
    """Discovery allows only these characters. The hash keeps apart names that differ in others."""
    plain = re.sub("[^A-Za-z0-9_-]+", "_", name)
    return plain if plain == name else f"{plain[:40]}_{hashlib.sha256(name.encode()).hexdigest()[:8]}"
