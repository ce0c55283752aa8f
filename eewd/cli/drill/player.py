"""Made-up warnings, under the drill prefix and in drill mode, to rehearse everything from the broker onwards."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

import aiomqtt

from eewd.cli.drill.script import Script
from eewd.config.model import Config
from eewd.core.errors import InputError
from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage
from eewd.core.tasks import cancel_all
from eewd.mqtt.link import connect
from eewd.mqtt.topics import Topics, payloads
from eewd.publish.lifecycle import Lifecycle
from eewd.publish.push.pusher import Pusher

log = logging.getLogger(__name__)

SECOND_S = 1.0
UPDATES_AFTER_S = (3, 5, 5)
FINAL_AFTER_S = 5
PUSH_S = 15.0

Show = Callable[[EventMessage | OnsiteMessage | SiteMessage], None]


async def run_drill(config: Config, begin: Callable[[int], Script], show: Show) -> None:
    """`begin` is given the time. Cancelled, it still sends its `final` and clears the sites."""
    broker, pusher = config.broker, Pusher(Topics(config.topic_prefix, "drill"), time.time_ns)
    if config.push and not any("drill" in table.also for table in config.push):
        log.info('Nothing is pushed. To push drills, add also = ["drill"] to a [[push]] table.')
    pusher.use(config)
    pushing = asyncio.create_task(pusher.run())
    try:
        await pusher.until_loaded()  # as in the daemon, Apprise is loaded before the earthquake
        async with connect(broker) as client:
            await _Drill(config, client, pusher, show).play(begin(time.time_ns()))
    except aiomqtt.MqttError as error:
        raise InputError(
            f"Cannot publish to the broker at {broker.address}: {error}. "
            f"Check {'that it runs, and the [mqtt] table' if config.mqtt else 'that eewd, which runs it, is up'}."
        ) from None
    finally:
        with suppress(TimeoutError):
            await asyncio.wait_for(pusher.flush(), PUSH_S)
        await cancel_all([pushing])
    if problems := pusher.snapshot().problems:
        raise InputError("\n".join(problems))


class _Drill:
    def __init__(self, config: Config, client: aiomqtt.Client, pusher: Pusher, show: Show) -> None:
        self._client, self._pusher, self._show = client, pusher, show
        self._topics, self._for_cluster = Topics(config.topic_prefix, "drill"), bool(config.broker.other_nodes)
        self._lifecycle = Lifecycle(cap_sender=config.cap_sender)

    async def play(self, script: Script) -> None:
        try:
            for step, wait_s in (
                (script.onsite, 1),
                (script.wavefield, 1),
                *((script.estimate, wait_s) for wait_s in (*UPDATES_AFTER_S, FINAL_AFTER_S)),
            ):
                await self._send(step(time.time_ns()))
                await asyncio.sleep(wait_s * SECOND_S)
        finally:
            await self._send(script.end(time.time_ns()))

    async def _send(self, messages: Iterable[EventMessage | OnsiteMessage | SiteMessage]) -> None:
        for message in messages:
            if isinstance(message, EventMessage):
                self._lifecycle.tell(message)
                message = self._lifecycle.events[message.event_id].last
                found = payloads(message, self._topics, self._lifecycle.next_cap(message))
            elif isinstance(message, OnsiteMessage):
                found = [
                    (self._topics.onsite(message.station, for_cluster=self._for_cluster), message.to_json().encode())
                ]
            else:
                found = [(self._topics.site(message.name, for_cluster=self._for_cluster), message.to_json().encode())]
            if not isinstance(message, OnsiteMessage):
                self._pusher.hear(message)
            for topic, payload in found:
                await self._client.publish(topic, payload, qos=1, retain=isinstance(message, SiteMessage))
            self._show(message)
