"""Which of two network stages speaks of an earthquake, so that subscribers see one event. No I/O, and no clock.

Each stage hears all that is published. Whoever spoke last of an event goes on; the other speaks only when it has news
that its peer has not given within a moment. Neither ends an event that the other still follows. Times are this host's
monotonic seconds: a peer's clock may be wrong.

Two first messages that crossed would be two events. So a stage first claims the right to open one, and waits until the
broker has its claim: by then it has heard any earlier claim of its peer. If both claim, stage 2 gives way.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from eewd.core.messages import EventMessage
from eewd.publish.lifecycle import Lifecycle, PublishedEvent, State, Told, apart_km

FIRST_WAIT_S = 0.3  # of stage 2, before it opens an event; and of either, before it raises the alert
CLAIM_WAIT_S = 1.0  # for a peer that has claimed an event and says nothing
NEWS_WAIT_S = 0.6  # longer than the engine's spacing of updates, for its newest and its largest event
SAME_NEWS_S, SAME_MAGNITUDE, SAME_EPICENTRE_KM = 0.3, 0.1, 3.0
REPEAT_S = 5.0  # the engine repeats an open event this often
ORPHAN_S = 2 * REPEAT_S
ORPHANED = "the network stage that followed it was lost"


class PeerState(NamedTuple):
    speaks: bool = False  # it runs, and is not stopping
    is_sound: bool = False  # it has just shown that it runs and can alert
    follows: frozenset[str] = frozenset()  # the published ids of its engine's open events
    has_left: frozenset[str] = frozenset()  # and of those that its engine has ended
    claims: bool = False  # it is about to open an event


class _Turn(Enum):
    SPEAK = auto()
    WAIT = auto()
    CLAIM = auto()  # and wait
    PASS = auto()  # the peer has said as much


@dataclass
class _Offer:
    estimate: EventMessage
    offered_s: float
    unsaid_since_s: float | None
    event: PublishedEvent | None = None


class Arbiter:
    def __init__(self, lifecycle: Lifecycle, number: int) -> None:
        self._lifecycle, self._number = lifecycle, number
        self._offers: dict[str, _Offer] = {}  # the latest of each of the engine's events
        self._told_s: dict[str, float] = {}  # by the published id
        self._now_s = 0.0
        self._would_open = False
        self._contested_s = math.inf  # since when this stage has known of the peer's claim
        self.claim_is_out = False  # the broker has this stage's claim, and it has not been taken back
        lifecycle.listeners.append(self._note_time)

    @property
    def claims(self) -> bool:
        """For the peer. A claim lasts until the broker has the event's first message."""
        events = (offer.event for offer in self._offers.values() if offer.event)
        return self._would_open or any(not each.delivered and each.state is not State.UNSURE for each in events)

    @property
    def has_offers(self) -> bool:
        return bool(self._offers)

    def event_ids(self, *, ended: bool) -> tuple[str, ...]:
        """For the peer: the published events that this engine follows, or has ended without saying so."""
        offers = (offer for offer in self._offers.values() if offer.estimate.has_ended == ended)
        return tuple(offer.event.last.event_id for offer in offers if offer.event)

    def offer(self, estimate: EventMessage, now_s: float) -> None:
        """What this stage would publish if it were alone."""
        offer = self._offers.setdefault(estimate.event_id, _Offer(estimate, now_s, now_s))
        if offer.unsaid_since_s is None or estimate.alert > offer.estimate.alert:
            offer.unsaid_since_s = now_s
        offer.estimate, offer.offered_s = estimate, now_s

    def hear(self, message: EventMessage, now_s: float) -> None:
        self._now_s = now_s
        self._lifecycle.hear(message)

    def abandon(self) -> None:
        """The engine has gone. What it had ended is still to be said."""
        for engine_id in [key for key, offer in self._offers.items() if not offer.estimate.has_ended]:
            self._drop(engine_id)

    def lose_connection(self, now_s: float) -> None:
        for offer in self._offers.values():
            if offer.event and offer.event.last != offer.event.delivered:
                offer.unsaid_since_s = now_s
        self._lifecycle.forget_undelivered()
        self._told_s, self.claim_is_out, self._contested_s = dict.fromkeys(self._told_s, now_s), False, math.inf

    def take_turn(self, now_s: float, peer: PeerState) -> None:
        self._now_s, self._would_open = now_s, False
        self._contested_s = min(self._contested_s, now_s) if peer.claims else math.inf
        for engine_id, offer in list(self._offers.items()):
            if offer.unsaid_since_s is not None:
                offer.event = self._lifecycle.event_of(offer.estimate)
                turn = self._turn(offer, now_s - offer.unsaid_since_s, peer)
                if turn is _Turn.SPEAK:
                    self._lifecycle.tell(offer.estimate)
                    offer.event = self._lifecycle.event_of(offer.estimate)
                    if offer.event and offer.event.state is State.UNTOLD:  # cancelled before anyone was told
                        offer.event = None
                self._would_open |= turn is _Turn.CLAIM
                if turn in (_Turn.SPEAK, _Turn.PASS):
                    offer.unsaid_since_s = None
            elif offer.estimate.has_ended and not (offer.event and offer.event.is_owed_an_end):
                self._drop(engine_id)
        for event in self._lifecycle.unfollowed():
            # Its stage is gone, and this one never saw the earthquake. Stage 1 gets there first.
            if self._silent_s(event) > ORPHAN_S + self._number and event.last.event_id not in peer.follows:
                self._lifecycle.end(event, ORPHANED)

    def _turn(self, offer: _Offer, waited_s: float, peer: PeerState) -> _Turn:
        event, estimate = offer.event, offer.estimate
        if not peer.speaks:
            return _Turn.SPEAK
        if event is None or event.state is State.UNSURE:
            return self._turn_to_open(waited_s, peer)
        if event.last.has_ended:
            return _Turn.PASS
        event_id, spoke_last = event.last.event_id, self._lifecycle.is_own(event.last)
        if estimate.has_ended:
            return _speak_if(event_id not in peer.follows and (spoke_last or self._silent_s(event) > ORPHAN_S))
        if spoke_last or event_id in peer.has_left:
            return _Turn.SPEAK
        if estimate.alert and not event.last.alert:
            return _speak_if(waited_s >= FIRST_WAIT_S)
        return self._turn_to_correct(offer, event, waited_s, peer)

    def _turn_to_open(self, waited_s: float, peer: PeerState) -> _Turn:
        contested = peer.claims and min(waited_s, self._now_s - self._contested_s) < CLAIM_WAIT_S
        if self._number == 2 and (contested or waited_s < FIRST_WAIT_S):
            return _Turn.WAIT
        return _Turn.SPEAK if self.claim_is_out and not contested else _Turn.CLAIM

    def _turn_to_correct(self, offer: _Offer, event: PublishedEvent, waited_s: float, peer: PeerState) -> _Turn:
        estimate, last, silent_s = offer.estimate, event.last, self._silent_s(event)
        newer_s = silent_s - (self._now_s - offer.offered_s)
        if newer_s < SAME_NEWS_S or not (newer_s > REPEAT_S + NEWS_WAIT_S or _differs(estimate, last)):
            return _Turn.PASS
        # Of two that differ on the same stations either may be wrong, and subscribers are not sent to and fro.
        trusted = peer.is_sound and silent_s < ORPHAN_S and estimate.station_count <= last.station_count
        return _speak_if(not trusted and min(waited_s, silent_s) >= NEWS_WAIT_S)

    def _silent_s(self, event: PublishedEvent) -> float:
        return self._now_s - self._told_s.setdefault(event.last.event_id, self._now_s)

    def _drop(self, engine_id: str) -> None:
        del self._offers[engine_id]
        self._lifecycle.release(engine_id)

    def _note_time(self, told: Told) -> None:
        self._told_s[told.message.event_id] = self._now_s
        self._told_s = {key: told_s for key, told_s in self._told_s.items() if key in self._lifecycle.events}


def _speak_if(condition: bool) -> _Turn:
    return _Turn.SPEAK if condition else _Turn.WAIT


def _differs(estimate: EventMessage, last: EventMessage) -> bool:
    """This stage has heard as many stations, and differs more than sound ones do."""
    moved = apart_km(estimate, last) >= max(last.origin.uncertainty_km, SAME_EPICENTRE_KM)
    resized = abs(estimate.magnitude.value - last.magnitude.value) >= SAME_MAGNITUDE
    return estimate.station_count >= last.station_count and (moved or resized)
