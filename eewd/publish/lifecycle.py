"""What subscribers have been told of each event. Every event message that leaves is made here, by one table.

The engine gives estimates under ids of its own. The rules that turn them into messages:

- An event's first message is `new`, unless it was over by then. Its last is `final` or `cancel`, and only an
  operator's `cancel` follows a `final`.
- `alert` never turns false, so a mute stops no alert that is out.
- No id and sequence are used twice: not after a crash, and not by two network stages, which take odd and even numbers.
- An estimate of an earthquake that an earlier run or the other stage has announced continues that event.
- An end is never taken back. An estimate that shows it to be wrong begins a new event.
"""

import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from eewd.core.geo import distance_km
from eewd.core.messages import EventMessage, Status
from eewd.core.times import from_datetime, to_datetime
from eewd.formats.cap import DEFAULT_SENDER, reference_to, to_cap
from eewd.shaking.all_clear import all_clear_time

REMEMBERED_EVENTS = 100
SEQUENCE_LEAP = 100_000  # more than any event has messages: it clears those that a crash kept out of the journal
WITHDRAWAL_LEAP = 100
MAX_REFERENCES = 400
SAME_ORIGIN_S, SAME_ORIGIN_KM, SLOWEST_KM_S = 3.0, 30.0, 5.0
LARGER_BY = 0.3
BY_OPERATOR = "the operator cancelled it"
STOPPED = "eewd was stopped"


class State(Enum):
    UNTOLD = auto()
    UNSURE = auto()  # its first messages were lost with the connection, or may have been
    OPEN = auto()
    ALERTING = auto()
    FINAL = auto()
    CANCELLED = auto()


class Change(Enum):
    ESTIMATE = auto()
    ALERT = auto()
    END = auto()
    REJECT = auto()  # the engine no longer believes it
    WITHDRAW = auto()  # the operator does not


_GOING_ON = {Change.ESTIMATE: State.OPEN, Change.ALERT: State.ALERTING, Change.END: State.FINAL}
_CANCELLING = {Change.REJECT: State.CANCELLED, Change.WITHDRAW: State.CANCELLED}

# A change that is not listed for a state gives no message.
TRANSITIONS: dict[State, dict[Change, State]] = {
    State.UNTOLD: _GOING_ON,
    State.UNSURE: _GOING_ON | _CANCELLING,
    State.OPEN: _GOING_ON | _CANCELLING,
    State.ALERTING: _GOING_ON | _CANCELLING | {Change.ESTIMATE: State.ALERTING},
    State.FINAL: {Change.WITHDRAW: State.CANCELLED},
    State.CANCELLED: {},
}
_ENDS: dict[State, Status] = {State.FINAL: "final", State.CANCELLED: "cancel"}


def state_after(message: EventMessage) -> State:
    if message.has_ended:
        return State.FINAL if message.status == "final" else State.CANCELLED
    return State.ALERTING if message.alert else State.OPEN


@dataclass(eq=False)
class PublishedEvent:
    last: EventMessage  # on the broker, or on its way there
    state: State
    delivered: EventMessage | None = None  # the newest that the broker has for certain
    used_sequence: int = 0
    cap_references: list[str] = field(default_factory=list)
    engine_id: str | None = None  # of the event that this engine follows it as
    foreign: bool = False  # an earlier run or the other stage began it, and no estimate here has continued it

    @property
    def is_owed_an_end(self) -> bool:
        return self.state is not State.UNSURE and not (self.delivered and self.delivered.has_ended)


class Told(NamedTuple):
    """A message that subscribers get, from here or from the other stage."""

    message: EventMessage
    before: State
    engine_id: str | None
    own: bool

    @property
    def raises_alert(self) -> bool:
        return self.before is not State.ALERTING and state_after(self.message) is State.ALERTING


class Lifecycle:
    """No I/O and no clock. `stage_number` is given where there are two network stages."""

    def __init__(self, started_ns: int = 0, cap_sender: str = DEFAULT_SENDER, stage_number: int | None = None) -> None:
        self.events: dict[str, PublishedEvent] = {}  # by the published id, oldest first
        self.listeners: list[Callable[[Told], None]] = []
        self.on_found_cancelled: Callable[[str, EventMessage], None] = lambda engine_id, cancel: None
        self._followed: dict[str, PublishedEvent] = {}  # by the engine's id
        self._started_ns, self._cap_sender, self._stage_number = started_ns, cap_sender, stage_number

    def recall(self, events: Iterable[PublishedEvent]) -> None:
        """Those of earlier runs."""
        for event in events:
            event.foreign, event.used_sequence = True, event.last.sequence + SEQUENCE_LEAP - 1
            self.events[event.last.event_id] = event

    def event_of(self, estimate: EventMessage) -> PublishedEvent | None:
        """The event that an estimate belongs to. None if it would begin one."""
        event = self._followed.pop(estimate.event_id, None)
        if (event is None or event.state is State.UNSURE) and (other := self._same_earthquake(estimate)):
            event, other.foreign = other, False
        if event is None or (event.state in _ENDS and _overturns(estimate, event.last)):
            return None
        if event.state is State.CANCELLED and event.engine_id != estimate.event_id:
            self.on_found_cancelled(estimate.event_id, event.last)
        self._followed[estimate.event_id], event.engine_id = event, estimate.event_id
        return event

    def tell(self, estimate: EventMessage) -> None:
        event = self.event_of(estimate) or PublishedEvent(self._named(estimate), State.UNTOLD)
        self._followed[estimate.event_id], event.engine_id = event, estimate.event_id
        ends = {"final": Change.END, "cancel": Change.REJECT}
        self._change(event, ends.get(estimate.status, Change.ALERT if estimate.alert else Change.ESTIMATE), estimate)

    def release(self, engine_id: str | None = None) -> None:
        """The engine is done with that event, or with all."""
        self._followed = {key: event for key, event in self._followed.items() if engine_id not in (None, key)}

    def unfollowed(self) -> list[PublishedEvent]:
        """The events that need an end, and that this engine will not give one."""
        followed = set(self._followed.values())
        return [
            event
            for event in self.events.values()
            if event.is_owed_an_end
            and (event.used_sequence > event.last.sequence if event.state in _ENDS else event not in followed)
        ]

    def end(self, event: PublishedEvent, cause: str) -> None:
        """With its last estimate. An end that a crash may have kept from the broker is repeated as it was."""
        if event.state in _ENDS:
            self._send(event, event.last, event.state)
        else:
            self._change(event, Change.END, cut_short(event.last, cause))

    def can_withdraw(self, event_id: str) -> bool:
        return event_id in self.events and Change.WITHDRAW in TRANSITIONS[self.events[event_id].state]

    def withdraw(self, event_id: str, note: str, now_ns: int) -> bool:
        """The operator's cancel. False if there is nothing to cancel."""
        if not self.can_withdraw(event_id):
            return False
        event = self.events[event_id]
        if self._stage_number:  # the other stage's next update may be on its way, and must not outrank this
            event.used_sequence = max(event.used_sequence, event.last.sequence) + WITHDRAWAL_LEAP
        now, last = to_datetime(now_ns), event.last
        times = {"data_time": now, "sent": now, "expires": now + (last.expires - last.data_time)}
        reason = f"{BY_OPERATOR}: {note}" if note else BY_OPERATOR
        return self._change(event, Change.WITHDRAW, last.model_copy(update=times | {"reason": reason, "shaking": None}))

    def hear(self, message: EventMessage) -> None:
        """The broker has carried it, whoever sent it."""
        event = self.events.get(message.event_id) or self._add(PublishedEvent(message, State.UNTOLD, foreign=True))
        if event.delivered and _rank(message) <= _rank(event.delivered):
            return
        event.delivered, before = message, event.state
        is_news = _rank(message) > _rank(event.last) or before in (State.UNTOLD, State.UNSURE)
        if is_news:
            event.last, event.state = message, state_after(message)
            if not (before is State.UNSURE and self.is_own(message)):
                self._notify(event, before, own=False)

    def forget_undelivered(self) -> None:
        """The connection is lost, with whatever was on its way. By the next one the other stage may have said it."""
        for event in self.events.values():
            if not (event.foreign or event.last is event.delivered):
                event.last = event.delivered or event.last
                event.state = state_after(event.delivered) if event.delivered else State.UNSURE

    def next_cap(self, message: EventMessage) -> bytes | None:
        """Its CAP document, if it has one. Each refers to all the earlier ones of its event."""
        event, own = self.events.get(message.event_id), reference_to(message, self._cap_sender)
        earlier = [each for each in event.cap_references if each != own] if event else []
        if not message.alert or (message.status == "cancel" and not earlier):
            return None
        self.note_cap(message.event_id, own)
        return to_cap(message, earlier, self._cap_sender)

    def note_cap(self, event_id: str, reference: str) -> None:
        if (event := self.events.get(event_id)) and reference not in event.cap_references:
            event.cap_references.append(reference)
            del event.cap_references[1:-MAX_REFERENCES]

    def forget_cap(self, message: EventMessage) -> None:
        """The broker did not take its document."""
        if event := self.events.get(message.event_id):
            own = reference_to(message, self._cap_sender)
            event.cap_references = [each for each in event.cap_references if each != own]

    def published_id(self, engine_id: str) -> str:
        ids = (key for key, event in reversed(self.events.items()) if event.engine_id == engine_id)
        return next(ids, engine_id)

    def is_own(self, message: EventMessage) -> bool:
        return self._stage_number is None or message.sequence % 2 == self._stage_number % 2

    def _change(self, event: PublishedEvent, change: Change, estimate: EventMessage) -> bool:
        if state := TRANSITIONS[event.state].get(change):
            self._send(event, estimate, state)
        return state is not None

    def _send(self, event: PublishedEvent, estimate: EventMessage, state: State) -> None:
        before, first = event.state, event.state in (State.UNTOLD, State.UNSURE)
        sequence = 1 + max(event.used_sequence, 0 if first else event.last.sequence)
        if self._stage_number and sequence % 2 != self._stage_number % 2:
            sequence += 1
        news = {
            "event_id": event.last.event_id,
            "sequence": sequence,
            "status": _ENDS.get(state, "new" if first else "update"),
            "alert": estimate.alert or before is State.ALERTING,
        }
        event.last, event.state, event.used_sequence = estimate.model_copy(update=news), state, sequence
        self._notify(self._add(event), before, own=True)

    def _notify(self, event: PublishedEvent, before: State, own: bool) -> None:
        for listener in self.listeners:
            listener(Told(event.last, before, event.engine_id, own))

    def _add(self, event: PublishedEvent) -> PublishedEvent:
        self.events[event.last.event_id] = event
        if len(self.events) > REMEMBERED_EVENTS:
            ended = (key for key, each in self.events.items() if not each.is_owed_an_end)
            del self.events[next(ended, next(iter(self.events)))]
        return event

    def _same_earthquake(self, estimate: EventMessage) -> PublishedEvent | None:
        """The ids differ where two engines began from different picks."""
        alike = [event for event in self.events.values() if event.foreign and _is_same(estimate, event.last)]
        return min(
            alike,
            key=lambda event: (event.state in _ENDS, abs(event.last.origin.time - estimate.origin.time)),
            default=None,
        )

    def _named(self, first: EventMessage) -> EventMessage:
        """Ids follow from the data, so a run that meets the same data again would repeat them, journal or none."""
        if first.event_id in self.events or from_datetime(first.origin.time) < self._started_ns:
            return first.model_copy(update={"event_id": f"{first.event_id}-{secrets.token_hex(3)}"})
        return first


def cut_short(last: EventMessage, cause: str) -> EventMessage:
    """A `final` that comes early. It stays valid for as long as the S wave is still on its way."""
    expires = max(last.expires, all_clear_time(last))
    return last.model_copy(update={"status": "final", "reason": f"cut short: {cause}", "expires": expires})


def apart_km(one: EventMessage, other: EventMessage) -> float:
    return distance_km(one.origin.latitude, one.origin.longitude, other.origin.latitude, other.origin.longitude)


def _is_same(one: EventMessage, other: EventMessage) -> bool:
    vague_km = min(one.origin.uncertainty_km + other.origin.uncertainty_km, 100.0)
    apart_s = abs((one.origin.time - other.origin.time).total_seconds())
    near = apart_km(one, other) < SAME_ORIGIN_KM + vague_km and apart_s < SAME_ORIGIN_S + vague_km / SLOWEST_KM_S
    return near or one.event_id == other.event_id


def _overturns(estimate: EventMessage, end: EventMessage) -> bool:
    """Whether an alert that the engine still follows tells subscribers something that the end did not."""
    larger = estimate.magnitude.value >= end.magnitude.value + LARGER_BY
    if (end.reason or "").startswith(BY_OPERATOR):  # only another earthquake, which has run into that event, does
        news = larger and not _is_same(estimate.model_copy(update={"event_id": ""}), end)
    else:
        news = larger or not (end.alert and end.status == "final")
    return news and estimate.alert and not estimate.has_ended


def _rank(message: EventMessage) -> tuple[bool, int]:
    return message.has_ended, message.sequence
