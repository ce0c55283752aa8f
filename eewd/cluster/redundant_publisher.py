"""The outgoing connection of one of two network stages. It hears what its peer publishes, and takes turns with it."""

import asyncio
import re
import time
from collections.abc import Callable, Container, Coroutine
from contextlib import suppress
from functools import partial
from typing import Any

import aiomqtt
from pydantic import Field, ValidationError

from eewd.cluster.arbiter import CLAIM_WAIT_S, Arbiter, PeerState
from eewd.cluster.redundant_documents import RedundantDocuments
from eewd.config.model import Mqtt
from eewd.core.messages import EventMessage, Message, StatusMessage
from eewd.core.tasks import cancel_all, poll_until, until_first
from eewd.core.times import SECOND_NS, from_datetime, to_datetime
from eewd.formats.cap import is_reference, read_reference
from eewd.mqtt.link import BrokerLink, straight_to, until_lost
from eewd.mqtt.topics import Topics
from eewd.publish.journal import Journal
from eewd.publish.lifecycle import STOPPED, Lifecycle, cut_short
from eewd.publish.publisher import Publisher, last_will

PULSE_S = 0.5
ABSENT_S = 2.0
LISTEN_FIRST_S = 0.8  # a new connection has missed what the peer said, until its next pulse
CATCH_UP_S = 0.3  # after a hang or a stalled link, what the peer said meanwhile is still in the socket
REJOIN_S = 3.0  # at a stop, for a lost connection to come back and hear the peer
TURN_S = 0.05
LATE_PULSE_S = 0.8
RECENT_NS = 300 * SECOND_NS

_until = partial(poll_until, every_s=TURN_S)


class Pulse(Message):
    """From one network stage to the other."""

    can_alert: bool
    stopping: bool
    events: tuple[EventMessage, ...]  # the last message of each recent one
    follows: tuple[str, ...] = ()
    has_left: tuple[str, ...] = ()
    claims: bool = False
    cap_references: dict[str, list[str]] = Field(default={})  # the first and the last of each of `events`


def read_event(payload: bytes) -> EventMessage | None:
    """Its id comes from the broker, and goes on to name files and topics."""
    with suppress(ValidationError):
        message = EventMessage.model_validate_json(payload)
        return message if _is_named_well(message) else None
    return None


def _is_named_well(message: EventMessage) -> bool:
    return bool(re.fullmatch("[A-Za-z0-9-]{1,200}", message.event_id))


class RedundantPublisher(Publisher):
    def __init__(
        self,
        broker: Mqtt,
        topics: Topics,
        lifecycle: Lifecycle,
        journal: Journal,
        now_ns: Callable[[], int],
        number: int,
    ) -> None:
        name, peer = f"network-{number}", f"network-{3 - number}"
        super().__init__(broker, topics, lifecycle, journal, now_ns, stage=name)
        self._pulse_topic, self._peer_pulse_topic = topics.pulse(name), topics.pulse(peer)
        self._told_topics = topics.alerts, topics.any_event  # a stage can die between the two
        # One connection for both, so that a stage that can speak can also hear.
        self.link = BrokerLink(
            broker,
            subscriptions=(*self._told_topics, topics.cap, self._peer_pulse_topic, topics.stage_status(peer)),
            will=last_will(topics, self._status_topic),
            queue_type=straight_to(self._hear),
            on_lost=self._lose_connection,
            first_node=number - 1,
        )
        self._witness = BrokerLink(broker, will=last_will(topics, topics.status), first_node=number - 1)
        self._number, self._arbiter = number, Arbiter(lifecycle, number)
        self.documents: RedundantDocuments = RedundantDocuments(
            topics, lifecycle, now_ns, self._note, has_listened=lambda: self._settled, peer_runs=lambda: self._peer_runs
        )
        self._pulse: Pulse | None = None
        self._pulse_s = 0.0
        self._claimed = False  # in this stage's last pulse
        self._claim_changed = asyncio.Event()
        self._withdrawals: dict[str, str] = {}  # the operator's note for each event, until the broker has its cancel
        self._joint_status: StatusMessage | None = None  # the last that subscribers were given
        self._speaks_from_s: float | None = None  # None without a connection
        self._turn_s = time.monotonic()
        self._caught_up_s: float | None = None  # set from a hang until the next turn
        self._stopping = self._spoke_for_sites = False

    @property
    def _peer_runs(self) -> bool:
        return self._pulse is not None and time.monotonic() - self._pulse_s < ABSENT_S

    @property
    def _peer_can_alert(self) -> bool:
        return self._peer_runs and self._pulse is not None and self._pulse.can_alert

    @property
    def _peer_speaks(self) -> bool:
        """Even one that cannot alert, being muted or short of stations, carries on its events."""
        return self._peer_runs and self._pulse is not None and not self._pulse.stopping

    @property
    def _can_alert(self) -> bool:
        return self._status is not None and self._status.state != "down" and not self._stopping

    @property
    def _settled(self) -> bool:
        return self._speaks_from_s is not None and time.monotonic() >= max(self._speaks_from_s, self._caught_up_s or 0)

    @property
    def _engine_runs(self) -> bool:
        """This thread would go on vouching for an engine that hangs."""
        return self._stopping or time.monotonic() - self.engine_seen_s < ABSENT_S

    @property
    def _leads(self) -> bool:
        if not self._engine_runs:
            return False
        own, peers = (self._can_alert, self._number == 1), (self._peer_can_alert, self._number == 2)
        return not self._peer_speaks or (own > peers and not self._stopping)

    def speaks_for_sites(self) -> bool:
        """The stage that leads, unless it has left an event that the other still follows."""
        if self._peer_speaks and (pulse := self._pulse) and self._engine_runs and not self._stopping:
            if set(self._arbiter.event_ids(ended=True)).intersection(pulse.follows):
                return False
            if set(self._arbiter.event_ids(ended=False)).intersection(pulse.has_left):
                return self._settled
        return self._leads and self._settled

    def _pass_on(self, estimate: EventMessage) -> None:
        self._arbiter.offer(estimate, time.monotonic())
        self._take_turn()

    def end_unfollowed(self, cause: str, but: Container[str] = ()) -> None:
        """The peer may be carrying them on, or have ended them, so the arbiter waits. The expired are long decided."""
        for event in self.lifecycle.unfollowed():
            if from_datetime(event.last.expires) <= self._now_ns():
                self.journal.record(event.last if event.last.has_ended else cut_short(event.last, cause), "expired")
                del self.lifecycle.events[event.last.event_id]

    def withdraw(self, event_id: str, note: str) -> bool:
        """It waits for a turn, when this stage knows the peer's latest sequence, and outlasts a lost connection."""
        if known := self.lifecycle.can_withdraw(event_id):
            self._withdrawals[event_id] = note
            self._take_turn()
        return known

    def abandon(self, cause: str) -> None:
        self._arbiter.abandon()

    async def hand_over(self) -> None:
        """Wait to learn whether the peer is stopping too, as when a host shuts down. Then stage 1 ends the events."""
        self._stopping, deadline_s = True, time.monotonic() + REJOIN_S
        if self._arbiter.has_offers:  # the peer may have told them meanwhile
            await _until(lambda: self._settled or time.monotonic() > deadline_s)
        if self._peer_runs:
            await asyncio.sleep(2 * PULSE_S)
        deadline_s = time.monotonic() + ABSENT_S
        if self._number == 2:
            await _until(lambda: not self._peer_runs or self._peer_speaks or time.monotonic() > deadline_s)

    def close(self) -> None:
        if not self._peer_speaks:
            self._arbiter.take_turn(time.monotonic(), PeerState())
            super().end_unfollowed(STOPPED)
        super().close()

    def _senders(self, client: aiomqtt.Client) -> list[Coroutine[Any, Any, None]]:
        self._speaks_from_s = time.monotonic() + LISTEN_FIRST_S
        self._joint_status = self._status  # from before this connection, and no longer true
        return [*super()._senders(client), self._send_pulses(client), self._wait()]

    def _status_senders(self, client: aiomqtt.Client) -> list[Coroutine[Any, Any, None]]:
        return [*super()._status_senders(client), self._send_joint_statuses(client)]

    async def run(self) -> None:
        witness = asyncio.create_task(self._keep_witness())
        try:
            await super().run()
        finally:
            await cancel_all([witness])

    def _last_words(self) -> list[str]:
        return super()._last_words() + ([] if self._peer_runs else [self.topics.status])

    def _hear(self, received: aiomqtt.Message) -> None:
        with suppress(ValidationError):
            if received.topic.value == self._peer_pulse_topic:
                if not received.retain:
                    self._hear_pulse(Pulse.model_validate_json(received.payload))
            elif received.topic.value == self.topics.cap:  # a stage can die between a message and its CAP
                if not received.retain and (document := read_reference(received.payload)):
                    self.lifecycle.note_cap(*document)
            elif any(map(received.topic.matches, self._told_topics)):
                if not received.retain and (message := read_event(received.payload)):
                    self._arbiter.hear(message, time.monotonic())
                    self.documents.hear(message)
            elif StatusMessage.model_validate_json(received.payload).state == "offline" and not received.retain:
                self._pulse = None
        self._take_turn()

    def _hear_pulse(self, pulse: Pulse) -> None:
        self._pulse, self._pulse_s = pulse, time.monotonic()
        for message in filter(_is_named_well, pulse.events):
            if from_datetime(message.expires) > self._now_ns() or message.event_id in self.lifecycle.events:
                self._arbiter.hear(message, self._pulse_s)
        for event_id, references in pulse.cap_references.items():
            for reference in filter(is_reference, references[:2]):
                self.lifecycle.note_cap(event_id, reference)
        if self._speaks_from_s is not None:
            self._speaks_from_s = 0.0

    def _lose_connection(self, problem: str) -> None:
        if self._speaks_from_s is not None and not self._closing:
            self._outbox.clear()
            self._arbiter.lose_connection(time.monotonic())
        self._speaks_from_s = None

    async def _deliver(self, client: aiomqtt.Client, topic: str, payload: str | bytes) -> None:
        """By the time of a late answer, the peer has stopped waiting for this stage, and may have spoken."""
        sent_s = time.monotonic()
        await super()._deliver(client, topic, payload)
        if time.monotonic() - sent_s >= CLAIM_WAIT_S:
            self._catch_up()

    def _catch_up(self) -> None:
        if self._pulse and self._caught_up_s is None:
            self._caught_up_s = time.monotonic() + CATCH_UP_S
            self._spoke_for_sites = False  # so that the warnings of this moment are sent after it

    def _take_turn(self) -> None:
        now_s = time.monotonic()
        hung, self._turn_s = now_s - self._turn_s > ABSENT_S / 2, now_s
        if hung:
            self._catch_up()
        if self._settled and not self._stopping:
            self._caught_up_s, peer = None, PeerState()
            if self._peer_speaks and (pulse := self._pulse):
                is_sound = pulse.can_alert and now_s - self._pulse_s < LATE_PULSE_S
                peer = PeerState(True, is_sound, frozenset(pulse.follows), frozenset(pulse.has_left), pulse.claims)
            self._withdrawals = {key: note for key, note in self._withdrawals.items() if not self.has_cancelled(key)}
            for event_id, note in self._withdrawals.items():
                self.lifecycle.withdraw(event_id, note, self._now_ns())
            self._arbiter.take_turn(now_s, peer)
            if self._arbiter.claims != self._claimed:
                self._claim_changed.set()

    async def _wait(self) -> None:
        while True:
            await asyncio.sleep(TURN_S)
            self._take_turn()

    async def _send_pulses(self, client: aiomqtt.Client) -> None:
        while True:
            self._claim_changed.clear()
            self._claimed = self._arbiter.claims
            if self._claimed:
                await self._deliver(client, self._pulse_topic, self._own_pulse().to_json())
                self._arbiter.claim_is_out = True
                self._take_turn()
            else:
                self._arbiter.claim_is_out = False
                if self._engine_runs:
                    await client.publish(self._pulse_topic, self._own_pulse().to_json())
            with suppress(TimeoutError):
                async with asyncio.timeout(PULSE_S):
                    await self._claim_changed.wait()

    def _own_pulse(self) -> Pulse:
        since = to_datetime(self._now_ns() - RECENT_NS)
        recent = [
            (event.delivered, event.cap_references)
            for event in self.lifecycle.events.values()
            if event.delivered and event.delivered.data_time > since
        ]
        return Pulse(
            can_alert=self._can_alert,
            stopping=self._stopping,
            events=tuple(message for message, _ in recent),
            follows=self._arbiter.event_ids(ended=False),
            has_left=self._arbiter.event_ids(ended=True),
            claims=self._claimed,
            cap_references={message.event_id: chain[:1] + chain[1:][-1:] for message, chain in recent},
        )

    async def _send_joint_statuses(self, client: aiomqtt.Client) -> None:
        """Subscribers get the heartbeat of a stage that can alert, if there is one; between equals, of stage 1."""
        self._spoke_for_sites = False
        while True:
            await asyncio.sleep(TURN_S)
            status = self._status
            if self.speaks_for_sites() and not self._spoke_for_sites:
                self.sites.resend()
            self._spoke_for_sites = self.speaks_for_sites()
            if not self._leads:
                self._joint_status = None
            elif self._settled and not self._stopping and status and status is not self._joint_status:
                await client.publish(self.topics.status, status.to_json(), qos=1, retain=True)
                self._joint_status = status

    async def _keep_witness(self) -> None:
        """A connection has one will, fixed when it opens. This one is open only while no peer is left to speak."""
        while True:
            await _until(lambda: self._settled and not self._peer_runs)
            # It ends by returning: a connection that is cancelled as it opens would leave its will behind.
            await self._witness.run(lambda client: until_first([until_lost(client), _until(lambda: self._peer_runs)]))
