"""The latest events: what was said of each, and its workings as last seen in the engine."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from eewd.core.messages import EventMessage
from eewd.core.settings import EngineSettings
from eewd.dashboard.traces import Traces
from eewd.dashboard.trend import trend_point
from eewd.dashboard.workings import workings_of
from eewd.engine import Engine
from eewd.network.event import Event
from eewd.shaking.prediction import with_shaking

KEPT_EVENTS = 30


@dataclass
class _Entry:
    message: EventMessage
    published_sequence: int = 0
    trend: dict[int, dict[str, object]] = field(default_factory=dict)  # by sequence
    workings: dict[str, object] | None = None
    traces: Traces = field(default_factory=Traces)


class RecentEvents:
    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}  # by the published id, oldest first
        self._awaited: dict[str, int] = {}  # each of the engine's events' sequence, at the last look

    def __contains__(self, event_id: str) -> bool:
        return event_id in self._entries

    @property
    def last_messages(self) -> list[EventMessage]:
        return [entry.message for entry in self._entries.values()]

    def add(self, published: Iterable[EventMessage]) -> None:
        for message in published:
            self._take(message).published_sequence = message.sequence

    def catch_up(self, engine: Engine, settings: EngineSettings) -> None:
        """Takes the engine's word for what has not come since the last call, as when the journal's disk fails."""
        awaited, self._awaited = self._awaited, {}
        for event in engine.network.events:
            if (message := event.last_message) is None:
                continue
            self._awaited[event.event_id] = message.sequence
            event_id = self._published_id(event)
            entry = self._entries.get(event_id)
            if entry is None and event.closed and len(self._entries) == KEPT_EVENTS:
                continue  # it has made room for later events
            if awaited.get(event.event_id, 0) > (entry.published_sequence if entry else 0):
                self._take(with_shaking(message, settings).model_copy(update={"event_id": event_id}))

    def look_into(self, event_id: str, engine: Engine, now_ns: int) -> None:
        entry = self._entries[event_id]
        for event in engine.network.events:
            if event.size and self._published_id(event) == event_id:
                entry.workings = workings_of(event, event.size, now_ns)
                entry.traces.update(engine, event, now_ns)

    def detail(self, event_id: str) -> dict[str, object]:
        entry = self._entries[event_id]
        trend = [point for _, point in sorted(entry.trend.items())]
        return {"trend": trend, "workings": entry.workings, "traces": entry.traces.by_station}

    def _take(self, message: EventMessage) -> _Entry:
        entry = self._entries.get(message.event_id) or self._open(message)
        entry.trend[message.sequence] = trend_point(message)
        if message.sequence >= entry.message.sequence:
            entry.message = message
        return entry

    def _open(self, first: EventMessage) -> _Entry:
        # The journal may bring, under its published id, an event that was first seen in the engine.
        unsuffixed = first.event_id.rpartition("-")[0]
        if (twin := self._entries.get(unsuffixed)) and not twin.published_sequence:
            del self._entries[unsuffixed]
        if len(self._entries) == KEPT_EVENTS:
            ended = (key for key, entry in self._entries.items() if entry.message.has_ended)
            del self._entries[next(ended, next(iter(self._entries)))]
        return self._entries.setdefault(first.event_id, _Entry(first))

    def _published_id(self, event: Event) -> str:
        """The daemon adds a suffix to an id that an earlier run may have used."""
        suffixed = (key for key in reversed(self._entries) if key.rpartition("-")[0] == event.event_id)
        return next(suffixed, event.event_id)
