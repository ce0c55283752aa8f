"""The station stages' observations, taken from every node of the broker into a network stage's engine."""

import asyncio
import time
from collections.abc import Callable

import aiomqtt

from eewd.cluster import wire
from eewd.config.model import Mqtt
from eewd.core.inventory import station_of
from eewd.core.observations import ChannelStatus
from eewd.core.tasks import until_first
from eewd.mqtt.link import BrokerLink, straight_to, until_lost
from eewd.mqtt.topics import Topics
from eewd.service.clock import Clock
from eewd.service.engine_loop import let_links_read, let_publisher_write
from eewd.service.supervisor import InternalErrors, Supervisor

CLOCK_SAMPLE = 4  # stations of each batch: the clock needs their median, and not every one
REMEMBERED_RUNS = 2000


class ObservationReceiver:
    def __init__(
        self,
        broker: Mqtt,
        topics: Topics,
        live: Supervisor,
        clock: Clock,
        faults: InternalErrors,
        on_dropped: Callable[[str], None],
    ) -> None:
        self.links = [
            BrokerLink(node, subscriptions=(topics.observations("+", path),), queue_type=straight_to(self._hear))
            for path, node in enumerate(broker.nodes)
        ]
        self._live, self._clock, self._faults, self._on_dropped = live, clock, faults, on_dropped
        self._serials: dict[int, int] = {}  # the latest of each run of a station stage
        self._heard_count = 0
        self._fed = asyncio.Event()

    async def run(self) -> None:
        await until_first([self._advance(), *(link.run(until_lost) for link in self.links)])

    def _take(self, batch: bytes) -> None:
        try:
            run, serial = wire.label_of(batch)
            last = self._serials.get(run, serial - 1)
            if serial <= last:
                return  # another node brought it first
            observations = wire.decode(batch)
        except wire.BadBatch as refusal:
            self._on_dropped(refusal.reason)
            return
        if serial > last + 1:
            self._on_dropped("batch_lost")
        self._serials.pop(run, None)
        self._serials[run] = serial
        if len(self._serials) > REMEMBERED_RUNS:
            del self._serials[next(iter(self._serials))]
        arrived_ns = time.monotonic_ns()
        for status in observations[-CLOCK_SAMPLE:]:
            if isinstance(status, ChannelStatus):
                self._clock.hear(station_of(status.channel_id), status.until_ns, arrived_ns)
        self._live.set_time(self._clock.now_ns())
        self._live.first_arrival_ns = self._live.first_arrival_ns or arrived_ns
        self._live.engine.receive(observations, self._live.now_ns)
        self._fed.set()

    def _hear(self, received: aiomqtt.Message) -> None:
        self._heard_count += 1
        try:
            if received.retain:
                self._on_dropped("retained")
            else:
                self._take(received.payload)
        except Exception:
            self._on_dropped("internal_error")
            self._faults.report("taking in observations")

    async def _advance(self) -> None:
        worked_ns = 0
        while await self._fed.wait():
            # Without this, a slow update would follow each batch of a backlog.
            await let_links_read(lambda: self._heard_count, worked_ns)
            self._fed.clear()
            began_ns = time.monotonic_ns()
            spoke = self._live.advance()
            worked_ns = time.monotonic_ns() - began_ns
            if spoke:
                await let_publisher_write()
