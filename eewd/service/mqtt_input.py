"""Waveforms from the broker, on a connection of their own so that no alert queues behind them."""

import asyncio
import time
from collections.abc import Callable

import aiomqtt

from eewd.config.model import OpenEew
from eewd.config.stations import senders_of
from eewd.core.inventory import Inventory, station_of
from eewd.core.listing import name_some
from eewd.core.packet import Packet
from eewd.core.tasks import until_first
from eewd.ingest.metadata.station_csv import DeviceChannel
from eewd.ingest.refusal import Refused
from eewd.ingest.waveforms.payload import PayloadDecoder
from eewd.mqtt.link import BrokerLink, straight_to, subscribe, until_lost
from eewd.mqtt.topics import Topics
from eewd.service.input_queue import Payload
from eewd.service.monitoring.snapshot import Problem
from eewd.service.setup import Setup
from eewd.service.work_budget import WorkBudget

REVIEW_S = 0.2
NAMED_S = 60.0
UNHEARD_S = 10.0  # for this long, a bound sender that floods is not even subscribed to
MAX_NAMED = 100

_COMPLAINTS = {
    "rate_limit": "Waveform messages passed the rate limit, and some were refused. They came from {}.",
    "wrong_topic": "Waveforms of other stations were refused. They came from {}. Check `gateways`, and that sender.",
}


class MqttInput:
    def __init__(
        self, setup: Setup, topics: Topics, on_payload: Callable[[Payload], None], on_refused: Callable[[str], None]
    ) -> None:
        self._topics, self._on_payload, self._on_refused = topics, on_payload, on_refused
        self._budget = WorkBudget()
        self._refused_s: dict[str, dict[str, float]] = {reason: {} for reason in _COMPLAINTS}  # by sender: when last
        self._devices: list[DeviceChannel] | None = None
        self._bound: dict[str, frozenset[str]] | None = None  # each sender's stations
        self._firmware = setup.config.openeew if topics.mode == "live" else None
        self.use(setup)
        # QoS 0 and a clean session: the broker keeps no backlog for eewd.
        self._first_filters = self._filters()
        self.link = BrokerLink(
            setup.config.broker, subscriptions=tuple(self._first_filters), queue_type=straight_to(self._hear)
        )

    def use(self, setup: Setup) -> None:
        self._channel_ids = setup.channel_ids
        bound = senders_of(setup.config, setup.inventory, setup.stations) if setup.config.bind_topics else None
        if bound is not None and self._firmware:  # its devices share a topic, and so can speak for each other
            bound[self._firmware.topic] = setup.triggered_stations
        devices = [channel for channel in setup.inventory.channels if isinstance(channel, DeviceChannel)]
        if (devices, bound) != (self._devices, self._bound):  # a new decoder has to learn each device's true rate again
            self._devices, self._bound, self._decoders = devices, bound, dict[str | None, PayloadDecoder]()

    @property
    def asked_for(self) -> str:
        return name_some(sorted(self._filters()))

    def problems(self) -> list[Problem]:
        since_s, problems = time.monotonic() - NAMED_S, []
        for reason, text in _COMPLAINTS.items():
            if senders := [repr(sender) for sender, at_s in self._refused_s[reason].items() if at_s > since_s]:
                problems.append(Problem(reason.replace("_", " "), text.format(name_some(senders))))
        return problems

    async def run(self) -> None:
        await self.link.run(lambda client: until_first([until_lost(client), self._keep_subscriptions(client)]))

    def work_on(self, payload: Payload, take: Callable[[list[Packet]], None]) -> None:
        """Decode it and hand its packets on, at its sender's cost. Raises Refused."""
        sender, began_s, carried = self._sender_of(payload.topic), time.thread_time(), set[str]()
        if not self._budget.is_solvent(sender):
            return self._refuse("rate_limit", sender)
        try:
            allowed = None if self._bound is None else self._bound.get(sender, frozenset())
            packets = self._decoder_of(sender).decode(payload.body, payload.topic, payload.received_ns)
            channel_ids = {packet.channel_id for packet in packets}
            if allowed is not None and not allowed.issuperset(map(station_of, channel_ids)):
                raise Refused("wrong_topic", f"{payload.topic[:80]!r} carried a station that is not bound to it")
            carried = channel_ids & self._channel_ids
            take(packets)
        except Refused as refusal:
            if refusal.reason == "wrong_topic":
                self._name("wrong_topic", sender)
            raise
        finally:
            self._budget.charge(sender, carried, time.thread_time() - began_s)

    def _hear(self, item: aiomqtt.Message) -> None:
        sender = self._sender_of(item.topic.value)
        if item.retain:  # stored by the broker at some unknown time, which an undated payload would hide
            self._on_refused("retained")
        elif self._budget.admits(sender, len(item.payload), time.monotonic(), configured=self._bound is not None):
            self._on_payload(Payload(item.topic.value, item.payload, time.time_ns()))
        else:
            self._refuse("rate_limit", sender)

    def _decoder_of(self, sender: str) -> PayloadDecoder:
        """A bound sender has its own, so that it cannot upset the timing of another's devices."""
        key, allowed = (None, None) if self._bound is None else (sender, self._bound.get(sender, frozenset()))
        if key not in self._decoders:
            own = (each for each in self._devices or () if allowed is None or station_of(each.channel_id) in allowed)
            self._decoders[key] = PayloadDecoder(Inventory(own), (self._firmware or OpenEew()).sample_rate_hz)
        return self._decoders[key]

    def _sender_of(self, topic: str) -> str:
        if self._bound is None:
            return topic
        if self._firmware and aiomqtt.Topic(topic).matches(self._firmware.topic):
            return self._firmware.topic
        return self._topics.sender_of(topic)

    def _refuse(self, reason: str, sender: str) -> None:
        self._on_refused(reason)
        self._name(reason, sender)

    def _name(self, reason: str, sender: str) -> None:
        named = self._refused_s[reason]
        named[sender[:100]] = time.monotonic()
        if len(named) > MAX_NAMED:
            del named[next(iter(named))]

    def _filters(self) -> set[str]:
        firmware, usual = {self._firmware.topic} if self._firmware else set(), self._topics.waveforms
        if self._bound is None:  # a broker may deliver a message once for each filter that it matches
            return {usual} | {topic for topic in firmware if not topic.startswith(usual.removesuffix("#"))}
        senders = self._bound.keys() - self._flooding()
        return {self._topics.waveforms_of(sender) for sender in senders - firmware} | (senders & firmware)

    def _flooding(self) -> set[str]:
        since_s = time.monotonic() - UNHEARD_S
        return {sender for sender, at_s in self._refused_s["rate_limit"].items() if at_s > since_s}

    async def _keep_subscriptions(self, client: aiomqtt.Client) -> None:
        """Even unread, a flood of small messages would crowd the others out at the broker."""
        current, seen = self._first_filters, None
        while True:
            if seen != (seen := (self._bound, self._flooding())):
                wanted = self._filters()
                await subscribe(client, sorted(wanted - current))
                if unwanted := sorted(current - wanted):
                    await client.unsubscribe(unwanted)
                current = wanted
            await asyncio.sleep(REVIEW_S)
