"""The daemon's outgoing connection: alerts and the heartbeat, and nothing that they could queue behind."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any

import aiomqtt

from eewd.config.model import Mqtt
from eewd.core.messages import EventMessage, OnsiteMessage, StatusMessage
from eewd.core.tasks import cancel_all, until_first
from eewd.core.times import from_datetime, to_datetime
from eewd.mqtt.link import BrokerLink, until_lost, write_now
from eewd.mqtt.topics import Topics, documents
from eewd.publish.journal import Journal

MAX_BACKLOG = 100


log = logging.getLogger(__name__)

MAX_ONSITE_BACKLOG = 2000


class Outbox:
    def __init__(self, on_expired: Callable[[EventMessage], None]) -> None:
        self.filled = asyncio.Event()
        self._pending: list[EventMessage] = []
        self._on_expired = on_expired

    def put(self, message: EventMessage) -> None:
        self._pending.append(message)
        if len(self._pending) > MAX_BACKLOG:
            self.keep_newest()
            self._expire(from_datetime(message.data_time))
        self.filled.set()

    def clear(self) -> None:
        self._pending = []

    def keep_newest(self) -> None:
        self._pending = list({message.event_id: message for message in self._pending}.values())

    def due(self, now_ns: int) -> list[EventMessage]:
        """What to publish, alerts first. Each stays here until it is `delivered`."""
        self.filled.clear()
        self._expire(now_ns)
        alerting = {message.event_id for message in self._pending if message.alert}
        return sorted(self._pending, key=lambda message: message.event_id not in alerting)

    def delivered(self, message: EventMessage) -> None:
        key = message.event_id, message.sequence
        self._pending = [each for each in self._pending if (each.event_id, each.sequence) != key]

    def _expire(self, now_ns: int) -> None:
        fresh = []
        for message in self._pending:
            if from_datetime(message.expires) > now_ns:
                fresh.append(message)
            else:
                self._on_expired(message)
        self._pending = fresh


def last_will(topics: Topics, topic: str) -> aiomqtt.Will:
    problems = ("The broker lost its connection to eewd.",)
    will = StatusMessage(mode=topics.mode, state="offline", sent=None, problems=problems)
    return aiomqtt.Will(topic, will.to_json(), qos=1, retain=True)


class Publisher:
    def __init__(
        self, broker: Mqtt, topics: Topics, journal: Journal, now_ns: Callable[[], int], stage: str | None = None
    ) -> None:
        """With a `stage`, the heartbeat and the last will are that stage's, and not all of eewd's."""
        self._status_topic = topics.stage_status(stage) if stage else topics.status
        self._for_cluster = bool(broker.other_nodes)
        self.link = BrokerLink(broker, will=last_will(topics, self._status_topic))
        self._status_link = BrokerLink(broker)
        self._status_tasks: list[asyncio.Task[None]] = []
        self.published_count = 0
        self.expired_count = 0
        self._topics, self._journal, self._now_ns = topics, journal, now_ns
        self._outbox = Outbox(self._expired)
        self._overdue: list[EventMessage] = []
        self._onsite: deque[OnsiteMessage] = deque(maxlen=MAX_ONSITE_BACKLOG)
        self._undocumented: dict[str, EventMessage] = {}  # of each event, the newest whose JSON the broker has
        self._documented: dict[str, EventMessage] = {}  # what each recent event's next CAP message supersedes
        self._onsite_due, self._documents_due = asyncio.Event(), asyncio.Event()
        self._status: StatusMessage | None = None
        self._status_changed = asyncio.Event()
        self._closing = False

    def send(self, message: EventMessage) -> None:
        self._outbox.put(message)
        self._journal.record(message, "pending")

    def send_onsite(self, message: OnsiteMessage) -> None:
        self._onsite.append(message)
        self._onsite_due.set()

    def send_owed(self, end: EventMessage) -> None:
        """End an event of an earlier run. If that is past its expiry, it is for the record and not for alarms."""
        if from_datetime(end.expires) > self._now_ns():
            self._outbox.put(end)
        else:
            self._overdue.append(end)
            self._outbox.filled.set()

    def send_status(self, status: StatusMessage) -> None:
        self._status = status
        self._status_changed.set()

    async def hand_over(self) -> None:
        """Call before the engine ends its events because eewd stops. One publisher alone has nobody to hand them to."""

    def close(self) -> None:
        """Make `run` return, once it has delivered what is pending and said that eewd is offline."""
        self._closing = True
        self._outbox.filled.set()

    async def run(self) -> None:
        if self._for_cluster:
            # NATS stores a retained message before it reads on, so these get a connection that may stall.
            self._status_tasks = [asyncio.create_task(self._status_link.run(self._serve_statuses))]
        try:
            await self.link.run(self._serve)
        finally:
            await cancel_all(self._status_tasks)

    async def _serve_statuses(self, client: aiomqtt.Client) -> None:
        self._status_changed.set()
        await until_first([*self._status_senders(client), until_lost(client)])

    async def _serve(self, client: aiomqtt.Client) -> None:
        self._outbox.keep_newest()
        if not self._for_cluster:
            self._status_changed.clear()  # what was said while the link was down is no longer true
        await until_first([*self._senders(client), until_lost(client)])
        await cancel_all(self._status_tasks)
        # A clean disconnection discards the will.
        now = to_datetime(self._now_ns())
        stopped = StatusMessage(mode=self._topics.mode, state="offline", sent=now, problems=("eewd was stopped.",))
        for topic in self._last_words():
            await client.publish(topic, stopped.to_json(), qos=1, retain=True)

    def _senders(self, client: aiomqtt.Client) -> list[Coroutine[Any, Any, None]]:
        senders = [self._send_events(client), self._send_onsite(client), self._send_documents(client)]
        return senders if self._for_cluster else senders + self._status_senders(client)

    def _status_senders(self, client: aiomqtt.Client) -> list[Coroutine[Any, Any, None]]:
        return [self._send_statuses(client)]

    async def _deliver(self, client: aiomqtt.Client, topic: str, payload: str | bytes) -> None:
        """Returns once the broker has it."""
        if self._for_cluster:
            # At QoS 1, every node of a NATS cluster stalls and hangs up when its storage loses its leader.
            await client.publish(topic, payload)
            await client.unsubscribe(topic)  # for the answer, which comes only after the node has read the message
        else:
            await client.publish(topic, payload, qos=1)

    def _last_words(self) -> list[str]:
        """The topics that are told of a stop."""
        return [self._status_topic]

    async def _send_events(self, client: aiomqtt.Client) -> None:
        while True:
            if due := self._outbox.due(self._now_ns()):
                await self._publish(client, [(message, self._topics.of(message)) for message in due])
                self._document(due)
            elif self._overdue:
                await self._publish(client, [(self._overdue[0], [self._topics.event(self._overdue[0].event_id)])])
                self._document([self._overdue.pop(0)])
            elif self._closing and not self._onsite and not self._undocumented:
                return
            else:
                await self._outbox.filled.wait()

    async def _publish(self, client: aiomqtt.Client, batch: list[tuple[EventMessage, list[str]]]) -> None:
        now = to_datetime(self._now_ns())
        stamped, calls = [], []
        for message, topics in batch:
            stamped.append(message.model_copy(update={"sent": max(now, message.data_time)}))
            payload = stamped[-1].to_json()
            calls += [asyncio.create_task(self._deliver(client, topic, payload)) for topic in topics]
        asyncio.get_running_loop().call_soon(write_now, client)  # just behind the calls
        try:
            await asyncio.gather(*calls)  # all at once, so that no message waits for another's round trip
        finally:
            await cancel_all(calls)
        for message in stamped:
            self._outbox.delivered(message)
            self._journal.record(message, "published")
            self.published_count += 1

    async def _send_onsite(self, client: aiomqtt.Client) -> None:
        while True:
            await self._onsite_due.wait()
            while self._onsite:
                # One at a time: a dense network's hundreds must not fill the client's window ahead of an alert.
                message, now = self._onsite[0], to_datetime(self._now_ns())
                if message.expires > now:
                    payload = message.model_copy(update={"sent": max(now, message.data_time)}).to_json()
                    topic = self._topics.onsite(message.station, for_cluster=self._for_cluster)
                    await self._deliver(client, topic, payload)
                if self._onsite[0] is message:
                    self._onsite.popleft()
            self._onsite_due.clear()
            self._outbox.filled.set()  # `close` may be waiting for this

    def _document(self, delivered: list[EventMessage]) -> None:
        self._undocumented |= {message.event_id: message for message in delivered}
        self._documents_due.set()

    async def _send_documents(self, client: aiomqtt.Client) -> None:
        """CAP and QuakeML follow a message's JSON, and the next JSON does not wait for them."""
        while True:
            await self._documents_due.wait()
            while self._undocumented:
                event_id, message = next(iter(self._undocumented.items()))
                for topic, payload in documents(message, self._topics, self._documented.get(event_id)):
                    if topic != self._topics.cap or from_datetime(message.expires) > self._now_ns():
                        await self._deliver(client, topic, payload)
                        self._remember_documented(message)
                if self._undocumented[event_id] is message:
                    del self._undocumented[event_id]
            self._documents_due.clear()
            self._outbox.filled.set()  # `close` may be waiting for this

    def _remember_documented(self, message: EventMessage) -> None:
        self._documented[message.event_id] = message
        if len(self._documented) > MAX_BACKLOG:
            del self._documented[next(iter(self._documented))]

    async def _send_statuses(self, client: aiomqtt.Client) -> None:
        while True:
            await self._status_changed.wait()
            self._status_changed.clear()
            if self._status:
                await client.publish(self._status_topic, self._status.to_json(), qos=1, retain=True)

    def _expired(self, message: EventMessage) -> None:
        self.expired_count += 1
        self._journal.record(message, "expired")
        log.warning("Message %d of event %s expired before the broker took it.", message.sequence, message.event_id)
