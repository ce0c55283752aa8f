"""A whole replay, kept for a page with a time slider."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from eewd.config.model import Config
from eewd.core.messages import EventMessage
from eewd.core.times import SECOND_NS
from eewd.dashboard.caption import Caption
from eewd.dashboard.page import report_page
from eewd.dashboard.scene import Scene
from eewd.dashboard.traces import Traces
from eewd.dashboard.trend import trend_point
from eewd.dashboard.workings import workings_of
from eewd.engine import Engine

_TICK_NS = SECOND_NS // 4  # however short the packets are


@dataclass
class _ReportedEvent:
    messages: list[EventMessage] = field(default_factory=list)
    workings: list[dict[str, object]] = field(default_factory=list)
    traces: Traces = field(default_factory=Traces)


class Report:
    def __init__(self, engine: Engine, config: Config, caption: Caption) -> None:
        self._engine, self._config, self._caption = engine, config, caption
        self._scene = Scene(engine, config)
        self._ticks_ns: list[int] = []
        self._health: list[tuple[float, dict[str, object]]] = []  # each change, and when
        self._events: dict[str, _ReportedEvent] = {}

    def observe(self, now_ns: int, messages: Sequence[EventMessage]) -> None:
        if not messages and self._ticks_ns and now_ns - self._ticks_ns[-1] < _TICK_NS:
            return
        self._ticks_ns.append(now_ns)
        health = self._scene.health(self._engine, now_ns)
        if not self._health or health != self._health[-1][1]:
            self._health.append((now_ns / SECOND_NS, health))
        for message in messages:
            self._events.setdefault(message.event_id, _ReportedEvent()).messages.append(message)
        said = {message.event_id for message in messages}
        for event in self._engine.network.events:
            if event.size and event.event_id in said:
                reported = self._events[event.event_id]
                reported.workings.append(workings_of(event, event.size, now_ns))
                reported.traces.update(self._engine, event, now_ns)

    def html(self) -> str:
        record = {
            # Anew, because stations are placed by the epochs that their data fall in.
            "scene": Scene(self._engine, self._config).describe(self._caption),
            "ticks_s": [tick_ns / SECOND_NS for tick_ns in dict.fromkeys(self._ticks_ns)],
            "health": [{"time_s": time_s, **health} for time_s, health in self._health],
            "events": [
                {
                    "messages": reported.messages,
                    "trend": list(map(trend_point, reported.messages)),
                    "workings": reported.workings,
                    "traces": reported.traces.by_station,
                }
                for reported in self._events.values()
            ],
        }
        return report_page(self._caption.title, record)
