"""Follow the alerts that a broker carries."""

import asyncio
import time
from datetime import UTC, datetime

import aiomqtt
import click

from eewd.cli.subscriber.action import Action
from eewd.cli.subscriber.alert_filter import AlertFilter, Subscription
from eewd.cli.subscriber.heartbeat import Heartbeat
from eewd.config.model import Mqtt
from eewd.core.messages import EventMessage, OnsiteMessage, StatusMessage
from eewd.core.tasks import until_first
from eewd.formats.text import Timeline
from eewd.mqtt.nodes import EveryNode
from eewd.mqtt.topics import Topics

TICK_S = 0.1
CURE = "Check --host and --port."


class Listener:
    def __init__(
        self, broker: Mqtt, prefix: str, subscription: Subscription, action: Action | None, as_json: bool
    ) -> None:
        self._action, self._as_json = action, as_json
        self._filter, self._heartbeat, self._timeline = (
            AlertFilter(subscription),
            Heartbeat(time.monotonic()),
            Timeline(),
        )
        wanted = [Topics(prefix, mode) for mode in sorted(subscription.modes)]
        self._alert_topics = [topics.alerts for topics in wanted]
        onsite_topics = [topics.any_onsite for topics in wanted if subscription.onsite_stations]
        self._status_topic = Topics(prefix, "live").status
        topics = *self._alert_topics, *onsite_topics, self._status_topic
        self._nodes = EveryNode(broker, topics, self._hear, f"alerts on {' and '.join(self._alert_topics)}", CURE)

    async def run(self) -> None:
        await until_first([self._nodes.run(), self._keep_time()])

    def _hear(self, received: aiomqtt.Message) -> None:
        now, topic = datetime.now(UTC), received.topic.value
        if topic == self._status_topic:
            status = StatusMessage.model_validate_json(received.payload)
            self._heartbeat.hear(status, received.retain, now, time.monotonic())
            return
        model = EventMessage if topic in self._alert_topics else OnsiteMessage
        if notice := self._filter.hear(model.model_validate_json(received.payload), now):
            line = one_line(received.payload)
            if self._action:
                self._action.start_on_alert(notice, line)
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


def one_line(payload: bytes) -> str:
    """From the payload and not the model, which would drop the fields of a newer daemon."""
    return payload.decode().replace("\r", " ").replace("\n", " ")
