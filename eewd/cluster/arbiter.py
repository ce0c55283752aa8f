"""Which of two network stages speaks of an earthquake, so that subscribers see one event. No I/O, and no clock.

Each stage hears all that is published. Whoever spoke last of an event goes on; the other speaks only when it has news
that its peer has not given within a moment, and then under the same id. Stage 1 uses the odd sequence numbers and
stage 2 the even ones, so none is ever used twice, and each message tells whose it is.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from eewd.core.geo import distance_km
from eewd.core.messages import EventMessage

FIRST_WAIT_S = 0.3  # of stage 2, before it opens an event; and of either, before it raises the alert
NEWS_WAIT_S = 0.6  # longer than the engine's spacing of updates, for its newest and its largest event
LATE_PULSE_S = 0.8
SAME_NEWS_S, SAME_MAGNITUDE, SAME_EPICENTRE_KM = 0.3, 0.1, 3.0
REPEAT_S = 5.0  # the engine repeats an open event this often
ORPHAN_S = 2 * REPEAT_S
REMEMBERED_S = 300.0
SAME_ORIGIN_S, SAME_ORIGIN_KM, SLOWEST_KM_S = 3.0, 30.0, 5.0


@dataclass(eq=False)
class _Story:
    """An event as subscribers know it."""

    last: EventMessage  # on the broker, or on its way there
    heard: EventMessage | None  # on the broker for certain
    last_s: float


@dataclass(eq=False)
class _Voice:
    """An event as this stage's engine knows it."""

    latest: EventMessage
    unsaid_since_s: float | None
    story: _Story | None = None
    sequence: int = 0  # the highest that it has used
    outlived: _Story | None = None  # ended by the peer, without the alert that this engine stands by


class Arbiter:
    def __init__(self, number: int) -> None:
        self._number = number
        self._stories: dict[str, _Story] = {}  # by the published id
        self._voices: dict[str, _Voice] = {}  # by this stage's own
        self.pulse_s = 0.0  # when the peer last showed that it runs

    @property
    def published(self) -> list[EventMessage]:
        """The last message of each recent event."""
        return [story.heard for story in self._stories.values() if story.heard]

    def knows(self, event_id: str) -> bool:
        return event_id in self._stories

    def offer(self, message: EventMessage, now_s: float) -> None:
        """What this stage would publish if it were alone."""
        voice = self._voices.setdefault(message.event_id, _Voice(message, now_s))
        if voice.unsaid_since_s is None or message.alert > voice.latest.alert:
            voice.unsaid_since_s = now_s
        voice.latest = message

    def hear(self, message: EventMessage, now_s: float) -> bool:
        """A message that the broker has carried. Returns whether it is the peer's, and new."""
        story = self._stories.get(message.event_id)
        if story is None:
            self._stories[message.event_id] = _Story(message, message, now_s)
            return not self._is_own(message)
        if story.heard and _rank(message) <= _rank(story.heard):
            return False
        story.heard = message
        if _rank(message) >= _rank(story.last):
            story.last, story.last_s = message, now_s
        return not self._is_own(message)

    def recall(self, messages: Iterable[EventMessage], now_s: float) -> None:
        """Events that were open when this stage last stopped. Even an end may not have left."""
        for message in messages:
            self._stories[message.event_id] = _Story(message.model_copy(update={"status": "update"}), None, now_s)

    def unsay(self, now_s: float) -> None:
        """The connection is lost, with whatever was on its way. By the next one the peer may have said it."""
        for voice in self._voices.values():
            if (story := voice.story) and story.last is not story.heard:
                voice.unsaid_since_s = now_s
                if story.heard is None:
                    voice.story = None
                    self._stories.pop(story.last.event_id, None)
        for story in self._stories.values():
            story.last, story.last_s = story.heard or story.last, now_s

    def due(self, now_s: float, *, peer_speaks: bool) -> list[EventMessage]:
        """What to publish now."""
        said = [
            message
            for voice in self._voices.values()
            if voice.unsaid_since_s is not None
            and (message := self._consider(voice, now_s - voice.unsaid_since_s, now_s, peer_speaks))
        ]
        followed = {voice.story for voice in self._voices.values() if not voice.latest.has_ended}
        for story in list(self._stories.values()):
            # Its stage is gone, and this one never saw the earthquake. Stage 1 gets there first.
            if story not in followed and not story.last.has_ended and now_s - story.last_s > ORPHAN_S + self._number:
                said.append(self._end(story, now_s))
        self._forget(now_s)
        return said

    def end_all(self, now_s: float) -> list[EventMessage]:
        """For the last stage to stop."""
        said = self.due(now_s, peer_speaks=False)
        return said + [self._end(story, now_s) for story in self._stories.values() if not story.last.has_ended]

    def _consider(self, voice: _Voice, waited_s: float, now_s: float, peer_speaks: bool) -> EventMessage | None:
        message = voice.latest
        story = voice.story = voice.story or self._match(voice)
        if story is None:
            waits = peer_speaks and (self._number == 2 or voice.outlived) and waited_s < FIRST_WAIT_S
            return None if waits else self._say(voice, now_s)
        last = story.last
        if last.has_ended:
            warned = last.alert and last.status == "final"
            if message.alert and not warned and not message.has_ended and message.data_time > last.data_time:
                voice.story, voice.outlived = None, story
            else:
                voice.unsaid_since_s = None
            return None
        if self._is_own(last) or not peer_speaks:
            return self._say(voice, now_s)
        if message.has_ended:  # a peer that still follows the event knows better
            return self._say(voice, now_s) if now_s - story.last_s > ORPHAN_S else None
        if message.alert and not last.alert:
            return self._say(voice, now_s) if waited_s >= FIRST_WAIT_S else None
        if (message.data_time - last.data_time).total_seconds() < SAME_NEWS_S or not _is_news(message, last):
            voice.unsaid_since_s = None
            return None
        # Of two that differ on the same stations either may be wrong, and subscribers are not sent to and fro.
        trusted = now_s - self.pulse_s < LATE_PULSE_S and now_s - story.last_s < ORPHAN_S
        if trusted and message.station_count <= last.station_count:
            return None
        return self._say(voice, now_s) if min(waited_s, now_s - story.last_s) >= NEWS_WAIT_S else None

    def _match(self, voice: _Voice) -> _Story | None:
        """The ids differ where the stages began from different picks."""
        taken = {other.story for other in self._voices.values()} | {voice.outlived}
        own = voice.latest
        free = [story for story in self._stories.values() if story not in taken and _same_quake(own, story.last)]
        return min(free, key=lambda story: abs(story.last.origin.time - own.origin.time), default=None)

    def _say(self, voice: _Voice, now_s: float) -> EventMessage | None:
        message, story, voice.unsaid_since_s = voice.latest, voice.story, None
        if story is None and message.has_ended and not (message.status == "final" or voice.sequence):
            return None  # nobody was told of what it cancels
        voice.sequence = self._after(max(voice.sequence, story.last.sequence if story else 0))
        event_id = story.last.event_id if story else message.event_id
        while story is None and event_id in self._stories:
            event_id += f"-{self._number}"
        message = message.model_copy(
            update={
                "event_id": event_id,
                "sequence": voice.sequence,
                "status": message.status if message.has_ended else "update" if story else "new",
                "alert": message.alert or bool(story and story.last.alert),
            }
        )
        voice.story = self._stories.setdefault(event_id, _Story(message, None, now_s))
        voice.story.last, voice.story.last_s = message, now_s
        return message

    def _end(self, story: _Story, now_s: float) -> EventMessage:
        story.last = story.last.model_copy(update={"status": "final", "sequence": self._after(story.last.sequence)})
        story.last_s = now_s
        return story.last

    def _forget(self, now_s: float) -> None:
        self._voices = {
            key: voice
            for key, voice in self._voices.items()
            if not voice.latest.has_ended
            or voice.unsaid_since_s is not None
            or (voice.story and now_s - voice.story.last_s < REMEMBERED_S)
        }
        self._stories = {key: story for key, story in self._stories.items() if now_s - story.last_s < REMEMBERED_S}

    def _is_own(self, message: EventMessage) -> bool:
        return message.sequence % 2 == self._number % 2

    def _after(self, sequence: int) -> int:
        return sequence + (2 if sequence % 2 == self._number % 2 else 1)


def _rank(message: EventMessage) -> tuple[bool, int]:
    return message.has_ended, message.sequence


def _same_quake(one: EventMessage, other: EventMessage) -> bool:
    if one.event_id == other.event_id:
        return True
    vague_km = min(one.origin.uncertainty_km + other.origin.uncertainty_km, 100.0)
    apart_s = abs((one.origin.time - other.origin.time).total_seconds())
    return _apart_km(one, other) < SAME_ORIGIN_KM + vague_km and apart_s < SAME_ORIGIN_S + vague_km / SLOWEST_KM_S


def _is_news(message: EventMessage, last: EventMessage) -> bool:
    """The peer has missed a repeat; or this stage has heard as many stations, and differs more than sound ones do."""
    if (message.data_time - last.data_time).total_seconds() > REPEAT_S + NEWS_WAIT_S:
        return True
    moved = _apart_km(message, last) >= max(last.origin.uncertainty_km, SAME_EPICENTRE_KM)
    resized = abs(message.magnitude.value - last.magnitude.value) >= SAME_MAGNITUDE
    return message.station_count >= last.station_count and (moved or resized)


def _apart_km(one: EventMessage, other: EventMessage) -> float:
    return distance_km(one.origin.latitude, one.origin.longitude, other.origin.latitude, other.origin.longitude)
