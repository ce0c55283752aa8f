"""Listen to every link for a few seconds, as the daemon would, and publish nothing."""

import asyncio
import time
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field

from eewd.core.packet import Packet
from eewd.core.tasks import cancel_all, poll_until
from eewd.ingest.datacast import Datacasts
from eewd.ingest.latency import Latency
from eewd.ingest.refusal import Refused
from eewd.ingest.seedlink.links import SeedLinks
from eewd.mqtt.link import UNTRIED
from eewd.mqtt.topics import Topics
from eewd.service.input_queue import Payload
from eewd.service.mqtt_input import MqttInput
from eewd.service.setup import Setup

LISTEN_S = 20.0
ENOUGH_DATA_S = 10.0


@dataclass
class Heard:
    """Of one vertical channel."""

    packets: list[Packet] = field(default_factory=list)
    data_s: float = 0.0
    latencies: list[Latency] = field(default_factory=list)  # of each message


@dataclass
class Survey:
    setup: Setup
    heard: dict[str, Heard] = field(default_factory=lambda: defaultdict(Heard))
    link_problems: dict[str, str | None] = field(default_factory=dict)  # by the link's name
    drops: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self.verticals = self.setup.verticals
        self._mqtt = MqttInput(self.setup, Topics(self.setup.config.topic_prefix, "live"), self._decode, self._count)
        self._wanting, self._complete = set(self.verticals), asyncio.Event()

    async def listen(self) -> None:
        """Until every vertical channel has sent enough, or the time is up."""
        config = self.setup.config
        seedlinks, datacasts = SeedLinks(self._take, self._count), Datacasts(self._take, self._count)
        broker, listening = self._mqtt.link, asyncio.create_task(self._mqtt.run())
        try:
            seedlinks.use(config.seedlink, self.setup.channel_ids)
            datacasts.use(config.datacast, self.setup.channel_ids)
            with suppress(TimeoutError):
                async with asyncio.timeout(LISTEN_S):
                    await self._complete.wait()
                    await poll_until(lambda: broker.problem != UNTRIED, 0.02)
            if config.mqtt or not broker.problem:  # the embedded broker runs only with the daemon
                self.link_problems[f"Broker {config.broker.address}"] = broker.problem
            for address, client in seedlinks.clients.items():
                problem = client.problem or (None if client.connected else "not connected yet")
                self.link_problems[f"SeedLink {address}"] = problem
            for address, port in datacasts.ports.items():
                self.link_problems[f"Datacast {address}"] = (
                    port.problem and f"{port.problem} eewd has it while it runs."
                )
        finally:
            await cancel_all([listening])
            await seedlinks.close()
            await datacasts.close()

    def _count(self, reason: str) -> None:
        self.drops[reason] += 1

    def _decode(self, payload: Payload) -> None:
        try:
            self._mqtt.work_on(payload, self._take_all)
        except Refused as refusal:
            self._count(refusal.reason)

    def _take(self, packet: Packet) -> None:
        self._take_all([packet])

    def _take_all(self, packets: list[Packet]) -> None:
        """Of one message."""
        by_channel: dict[str, list[Packet]] = defaultdict(list)
        for packet in packets:
            if packet.channel_id not in self.setup.channel_ids:
                self._count("unused_channel")
            elif packet.channel_id in self.verticals:
                by_channel[packet.channel_id].append(packet)
        for channel_id, own in by_channel.items():
            heard = self.heard[channel_id]
            heard.latencies.append(Latency.of_message(own, time.time_ns()))
            if heard.data_s < ENOUGH_DATA_S:
                heard.packets += own
                heard.data_s += sum(len(packet.counts) / packet.rate_hz for packet in own)
            if heard.data_s >= ENOUGH_DATA_S:
                self._wanting.discard(channel_id)
        if not self._wanting:
            self._complete.set()
