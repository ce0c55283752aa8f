"""The latest events: what was said of each, and its workings as last seen in the engine."""

from dataclasses import dataclass, field

from eewd.core.messages import EventMessage
from eewd.core.times import from_datetime
from eewd.dashboard.readouts.traces import Traces
from eewd.dashboard.readouts.trend import trend_point
from eewd.dashboard.readouts.workings import workings_of
from eewd.engine import Engine

KEPT_EVENTS = 30


@dataclass
class _Entry:
    message: EventMessage
    engine_id: str | None = None
    trend: dict[int, dict[str, object]] = field(default_factory=dict)  # by sequence
    workings: dict[str, object] | None = None
    traces: Traces = field(default_factory=Traces)


class RecentEvents:
    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}  # by the published id, oldest first

    def __contains__(self, event_id: str) -> bool:
        return event_id in self._entries

    @property
    def last_messages(self) -> list[EventMessage]:
        return [entry.message for entry in self._entries.values()]

    @property
    def strongest(self) -> dict[str, object]:
        """The intensity of each event's last message."""
        return {key: entry.trend[entry.message.sequence]["strongest"] for key, entry in self._entries.items()}

    def add(self, message: EventMessage, engine_id: str | None) -> None:
        if message.event_id not in self._entries and len(self._entries) == KEPT_EVENTS:
            ended = (key for key, entry in self._entries.items() if entry.message.has_ended)
            del self._entries[next(ended, next(iter(self._entries)))]
        entry = self._entries.setdefault(message.event_id, _Entry(message))
        entry.trend[message.sequence], entry.engine_id = trend_point(message), engine_id or entry.engine_id
        if message.sequence >= entry.message.sequence:
            entry.message = message

    def look_into(self, event_id: str, engine: Engine, now_ns: int) -> None:
        entry = self._entries[event_id]
        for event in engine.network.events:
            if event.size and event.event_id == entry.engine_id:
                until_ns = from_datetime(entry.message.data_time) if entry.message.has_ended else now_ns
                entry.workings = workings_of(engine, event, event.size, now_ns, until_ns)
                entry.traces.update(engine, event, now_ns)

    def detail(self, event_id: str) -> dict[str, object]:
        """A copy, for another thread to read."""
        entry = self._entries[event_id]
        trend = [point for _, point in sorted(entry.trend.items())]
        return {
            "trend": trend,
            "contours": entry.message.shaking.contours if entry.message.shaking else (),
            "workings": entry.workings,
            "traces": dict(entry.traces.by_station),
        }
