"""The daemon's outgoing connection: alerts and the heartbeat, and nothing that they could queue behind.

An estimate's way is `offer`, the lifecycle, the outbox, the socket. The broker's answer goes back to the lifecycle.
"""

import asyncio
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Container, Coroutine
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import aiomqtt

from eewd.config.model import Mqtt
from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage, StatusMessage
from eewd.core.tasks import all_together, cancel_all, until_first
from eewd.core.times import SECOND_NS, from_datetime, to_datetime
from eewd.formats.cap import reference_to
from eewd.mqtt.link import BrokerLink, until_lost
from eewd.mqtt.topics import Topics
from eewd.publish.documents import Documents
from eewd.publish.journal import Journal
from eewd.publish.lifecycle import Lifecycle, PublishedEvent, State, Told
from eewd.publish.outbox import Outbox
from eewd.publish.site_board import SiteBoard, no_warning

log = logging.getLogger(__name__)

MAX_ONSITE_BACKLOG = 2000
MAX_TIMED = 1000  # a superseded message is never published


class PublisherSnapshot(NamedTuple):
    broker_problem: str | None
    journal_problem: str | None
    published_count: int
    expired_count: int


def last_will(topics: Topics, topic: str) -> aiomqtt.Will:
    problems = ("The broker lost its connection to eewd.",)
    will = StatusMessage(mode=topics.mode, state="offline", sent=None, problems=problems)
    return aiomqtt.Will(topic, will.to_json(), qos=1, retain=True)


class Publisher:
    """All but `snapshot`, `sent` and `engine_seen_s` belong to the loop that runs it."""

    def __init__(
        self,
        broker: Mqtt,
        topics: Topics,
        lifecycle: Lifecycle,
        journal: Journal,
        now_ns: Callable[[], int],
        stage: str | None = None,
    ) -> None:
        """With a `stage`, the heartbeat and the last will are that stage's, and not all of eewd's."""
        self._status_topic = topics.stage_status(stage) if stage else topics.status
        self._for_cluster = bool(broker.other_nodes)
        self.link = BrokerLink(broker, will=last_will(topics, self._status_topic))
        self.lifecycle, self.journal = lifecycle, journal
        self.sent = threading.Event()  # set each time that the broker has taken event messages
        self.engine_seen_s = math.inf  # monotonic
        self.on_delay: Callable[[float], None] = lambda seconds: None  # from a packet's arrival until then
        self.warning_listeners: list[Callable[[OnsiteMessage | SiteMessage], None]] = []
        self._status_link = BrokerLink(broker)
        self._status_tasks: list[asyncio.Task[None]] = []
        self._published_count = self._expired_count = 0
        self.topics, self._now_ns = topics, now_ns
        self._outbox = Outbox(self._expired)
        self._arrived_ns: dict[tuple[datetime, datetime], int] = {}  # by origin and data time, which outlast a new id
        self._onsite: deque[OnsiteMessage] = deque(maxlen=MAX_ONSITE_BACKLOG)
        self._onsite_due = asyncio.Event()
        self.sites, self.documents = SiteBoard(), Documents(topics, lifecycle, now_ns, self._note)
        self._status: StatusMessage | None = None
        self._status_changed = asyncio.Event()
        self._closing = False
        lifecycle.listeners.append(self._take)

    def snapshot(self) -> PublisherSnapshot:
        return PublisherSnapshot(self.link.problem, self.journal.problem, self._published_count, self._expired_count)

    def recall(self, cap_sender: str) -> list[PublishedEvent]:
        """The events of earlier runs. Call before `run`."""
        events = self.journal.recall(cap_sender)
        self.lifecycle.recall(events)
        if self._status_topic == self.topics.status:  # else there is a peer, which has documented them
            self.documents.owed_cap = [
                each.last
                for each in events
                if not each.last.has_ended and reference_to(each.last, cap_sender) not in each.cap_references
            ]
        return events

    def offer(self, estimate: EventMessage, arrived_ns: int | None = None) -> None:
        """`arrived_ns` is the monotonic time of the packet that led to it, if one did."""
        if arrived_ns:
            self._arrived_ns[estimate.origin.time, estimate.data_time] = arrived_ns
            if len(self._arrived_ns) > MAX_TIMED:
                del self._arrived_ns[next(iter(self._arrived_ns))]
        self._pass_on(estimate)

    def end_unfollowed(self, cause: str, but: Container[str] = ()) -> None:
        """The events of an earlier run that the engine has not taken up."""
        for event in self.lifecycle.unfollowed():
            if event.last.event_id not in but:
                self.lifecycle.end(event, cause)

    def abandon(self, cause: str) -> None:
        """The engine will say no more of its events."""
        self.lifecycle.release()
        self.end_unfollowed(cause)

    def withdraw(self, event_id: str, note: str) -> bool:
        """The operator's cancel. False if there is nothing to cancel."""
        return self.lifecycle.withdraw(event_id, note, self._now_ns())

    def has_cancelled(self, event_id: str) -> bool:
        """The broker has its cancel, or the event is long forgotten."""
        event = self.lifecycle.events.get(event_id)
        return event is None or (event.delivered is not None and event.delivered.status == "cancel")

    def send_onsite(self, message: OnsiteMessage) -> None:
        self._onsite.append(message)
        self._onsite_due.set()
        self.journal.record_warning(message, "pending")
        self._announce(message)

    def send_site(self, message: SiteMessage) -> None:
        event_id = message.event_id and self.lifecycle.published_id(message.event_id)
        if (event := self.lifecycle.events.get(event_id or "")) and event.state is State.CANCELLED:
            message = no_warning(message.name, message.mode, message.scale, from_datetime(message.data_time))
        elif event_id != message.event_id:
            message = message.model_copy(update={"event_id": event_id})
        if self.sites.put(message):
            self.journal.record_warning(message, "pending")
        self._announce(message)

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

    def _pass_on(self, estimate: EventMessage) -> None:
        self.lifecycle.tell(estimate)
        if estimate.has_ended:
            self.lifecycle.release(estimate.event_id)

    def _announce(self, message: OnsiteMessage | SiteMessage) -> None:
        for listener in self.warning_listeners:
            listener(message)

    def _take(self, told: Told) -> None:
        self._note(told.message.event_id)
        self.journal.record(told.message, "pending" if told.own else "published")
        if told.own:
            self._outbox.put(told.message)

    def _note(self, event_id: str) -> None:
        if (event := self.lifecycle.events.get(event_id)) and not (
            event.last.has_ended and event.delivered == event.last
        ):
            self.journal.note(event.last, event.cap_references)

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
        stopped = StatusMessage(mode=self.topics.mode, state="offline", sent=now, problems=("eewd was stopped.",))
        topics = self._last_words()
        for topic in topics if self._for_cluster else ():  # the retained ones wait for the cluster's storage
            await self._deliver(client, topic, stopped.to_json())
        for topic in topics:
            await client.publish(topic, stopped.to_json(), qos=1, retain=True)

    def _senders(self, client: aiomqtt.Client) -> list[Coroutine[Any, Any, None]]:
        senders = [self._send_events(client), self._send_onsite(client), self._send_documents(client)]
        return senders if self._for_cluster else senders + self._status_senders(client)

    def _status_senders(self, client: aiomqtt.Client) -> list[Coroutine[Any, Any, None]]:
        return [self._send_statuses(client), self._send_sites(client)]

    async def _deliver(self, client: aiomqtt.Client, topic: str, payload: str | bytes) -> None:
        """Returns once the broker has it."""
        if self._for_cluster:
            # At QoS 1, every node of a NATS cluster stalls and hangs up when its storage loses its leader.
            await client.publish(topic, payload)
            # For the answer, which comes only after the node has read the message. The topic is nobody's, since the
            # end of a real subscription would wait for that storage too.
            await client.unsubscribe(f"{topic}/none")
        else:
            await client.publish(topic, payload, qos=1)

    def _last_words(self) -> list[str]:
        """The topics that are told of a stop."""
        return [self._status_topic]

    async def _send_events(self, client: aiomqtt.Client) -> None:
        while True:
            if due := self._outbox.due(self._now_ns()):
                await self._publish(client, due)
            elif self._closing and not self._onsite and self.documents.are_sent and self.sites.is_sent:
                return
            else:
                await self._outbox.filled.wait()

    async def _publish(self, client: aiomqtt.Client, batch: list[EventMessage]) -> None:
        now = to_datetime(self._now_ns())
        stamped, calls = [message.model_copy(update={"sent": max(now, message.data_time)}) for message in batch], []
        for message in stamped:
            # An end that has expired is for the record, and not for alarms.
            topics = self.topics.of(message) if message.expires > now else [self.topics.event(message.event_id)]
            payload = message.to_json()
            calls += [self._deliver(client, topic, payload) for topic in topics]
        await all_together(calls)  # so that no message waits for another's round trip
        self.sent.set()
        for message, sent in zip(batch, stamped, strict=True):
            self._outbox.delivered(message)
            self.lifecycle.hear(message)
            self.journal.record(sent, "published")
            self._published_count += 1
            self.documents.put(message)
            if arrived_ns := self._arrived_ns.pop((message.origin.time, message.data_time), None):
                self.on_delay((time.monotonic_ns() - arrived_ns) / SECOND_NS)

    async def _send_onsite(self, client: aiomqtt.Client) -> None:
        while True:
            await self._onsite_due.wait()
            while self._onsite:
                # One at a time: a dense network's hundreds must not fill the client's window ahead of an alert.
                message, now = self._onsite[0], to_datetime(self._now_ns())
                if message.expires > now:
                    sent = message.model_copy(update={"sent": max(now, message.data_time)})
                    topic = self.topics.onsite(message.station, for_cluster=self._for_cluster)
                    await self._deliver(client, topic, sent.to_json())
                    self.journal.record_warning(sent, "published")
                else:
                    self.journal.record_warning(message, "expired")
                if self._onsite[0] is message:
                    self._onsite.popleft()
            self._onsite_due.clear()
            self._outbox.filled.set()  # `close` may be waiting for this

    async def _send_documents(self, client: aiomqtt.Client) -> None:
        await self.documents.send(partial(self._deliver, client), self._outbox.filled.set)  # `close` may be waiting

    def speaks_for_sites(self) -> bool:
        """Of two network stages, one does at a time."""
        return True

    async def _send_sites(self, client: aiomqtt.Client) -> None:
        async def send(message: SiteMessage) -> None:
            stamp = {"sent": max(to_datetime(self._now_ns()), message.data_time)}
            topic = self.topics.site(message.name, for_cluster=self._for_cluster)
            await client.publish(topic, message.model_copy(update=stamp).to_json(), qos=1, retain=True)
            if change := self.sites.delivered(message):
                self.journal.record_warning(change.model_copy(update=stamp), "published")

        self.sites.resend()
        while await self.sites.changed.wait():
            while (due := self.sites.due(self._now_ns())) and self.speaks_for_sites():
                await all_together(map(send, due))
            self.sites.discard_unsent()
            self._outbox.filled.set()  # `close` may be waiting for this

    async def _send_statuses(self, client: aiomqtt.Client) -> None:
        while True:
            await self._status_changed.wait()
            self._status_changed.clear()
            if self._status:
                await client.publish(self._status_topic, self._status.to_json(), qos=1, retain=True)

    def _expired(self, message: EventMessage) -> None:
        self._expired_count += 1
        self.journal.record(message, "expired")
        log.warning("Message %d of event %s expired before the broker took it.", message.sequence, message.event_id)
