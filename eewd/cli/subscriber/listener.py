"""Follow the alerts that a broker carries."""

import asyncio
import logging
import time
from datetime import UTC, datetime
from functools import partial

import aiomqtt
import click

from eewd.cli.subscriber.action import Action
from eewd.cli.subscriber.alert_filter import AlertFilter, Subscription
from eewd.cli.subscriber.heartbeat import Heartbeat
from eewd.config.model import Mqtt
from eewd.core.errors import InputError
from eewd.core.messages import EventMessage, OnsiteMessage, StatusMessage
from eewd.core.tasks import until_first
from eewd.formats.text import Timeline, printable
from eewd.mqtt.link import BrokerLink
from eewd.mqtt.topics import Topics

log = logging.getLogger(__name__)

TICK_S = 0.1


class Listener:
    def __init__(
        self, broker: Mqtt, prefix: str, subscription: Subscription, action: Action | None, as_json: bool
    ) -> None:
        self._broker, self._action, self._as_json = broker, action, as_json
        self._filter, self._heartbeat, self._timeline = (
            AlertFilter(subscription),
            Heartbeat(time.monotonic()),
            Timeline(),
        )
        wanted = [Topics(prefix, mode) for mode in sorted(subscription.modes)]
        self._alert_topics = [topics.alerts for topics in wanted]
        self._onsite_topics = [topics.any_onsite for topics in wanted if subscription.onsite_stations]
        self._status_topic = Topics(prefix, "live").status
        self._listening: dict[str, bool] = {}  # by the address of each node that has been tried
        self._ever_listened = False

    async def run(self) -> None:
        """Every node of a cluster at once: what is published while a client moves to another is lost to it."""
        jobs = [self._keep_time()]
        for node in self._broker.nodes:
            link = BrokerLink(node, on_lost=partial(self._lost, node.address))
            jobs.append(link.run(partial(self._listen, node.address)))
        await until_first(jobs)

    def _lost(self, address: str, problem: str) -> None:
        was_listening, self._listening[address] = self._listening.get(address), False
        if not self._ever_listened and len(self._listening) == len(self._broker.nodes):
            raise InputError(f"Cannot use the broker at {address}: {problem}. Check --host and --port.")
        if was_listening is None:
            log.warning("Cannot use the node at %s: %s.", address, problem)
        elif was_listening:
            left = "Other nodes carry on" if any(self._listening.values()) else "No alert can arrive until it is back"
            log.warning("Lost the broker at %s. %s.", address, left)

    async def _listen(self, address: str, client: aiomqtt.Client) -> None:
        # As eewd publishes to a cluster. The other nodes' copies make up for one that is lost.
        qos = 0 if self._broker.other_nodes else 1
        for topic in (*self._alert_topics, *self._onsite_topics, self._status_topic):
            if (await client.subscribe(topic, qos))[0] not in (0, 1, 2):
                raise aiomqtt.MqttError(f"it refuses a subscription to {topic}")
        self._listening[address] = self._ever_listened = True
        log.info("Waiting for alerts on %s at %s.", " and ".join(self._alert_topics), address)
        async for received in client.messages:
            try:
                self._hear(received)
            except (ValueError, OverflowError):
                log.warning("Ignored a message on %s that is not eewd's.", printable(received.topic.value))

    def _hear(self, received: aiomqtt.Message) -> None:
        now, topic = datetime.now(UTC), received.topic.value
        if topic == self._status_topic:
            status = StatusMessage.model_validate_json(received.payload)
            self._heartbeat.hear(status, received.retain, now, time.monotonic())
            return
        model = EventMessage if topic in self._alert_topics else OnsiteMessage
        if notice := self._filter.hear(model.model_validate_json(received.payload), now):
            line = _one_line(received.payload)
            if self._action and notice.alarm:
                self._action.start(notice, line)
            click.echo(line if self._as_json else self._timeline.lines(notice.message))
            if notice.outlook and not self._as_json:
                click.echo(notice.outlook)

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(TICK_S)
            self._heartbeat.check(time.monotonic())
            if not self._as_json:
                for line in self._filter.countdown(datetime.now(UTC)):
                    click.echo(line)


def _one_line(payload: bytes) -> str:
    """From the payload and not the model, which would drop the fields of a newer daemon."""
    return payload.decode().replace("\r", " ").replace("\n", " ")
