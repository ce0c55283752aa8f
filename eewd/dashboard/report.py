"""A whole replay, kept for a page with a time slider."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from eewd.config.model import Config
from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage
from eewd.core.times import SECOND_NS
from eewd.dashboard.caption import Caption
from eewd.dashboard.opening import telling_moment
from eewd.dashboard.page import report_page
from eewd.dashboard.readouts.replay_latency import ReplayLatency
from eewd.dashboard.readouts.traces import Traces, WholeTraces
from eewd.dashboard.readouts.trend import trend_point
from eewd.dashboard.readouts.workings import workings_of
from eewd.dashboard.recent_warnings import RecentWarnings
from eewd.dashboard.scene import Scene
from eewd.engine import Engine

_TICK_NS = SECOND_NS // 4  # however short the packets are
_SLOW_TICK_NS = 5 * SECOND_NS


@dataclass
class _ReportedEvent:
    messages: list[EventMessage] = field(default_factory=list)
    workings: list[dict[str, object]] = field(default_factory=list)
    traces: Traces = field(default_factory=Traces)


class _Changes:
    """Each new value of something, and when it came."""

    def __init__(self) -> None:
        self.listed: list[dict[str, object]] = []

    def note(self, now_ns: int, value: object) -> None:
        if not self.listed or value != self.listed[-1]["value"]:
            self.listed.append({"time_s": now_ns / SECOND_NS, "value": value})


class Report:
    def __init__(self, engine: Engine, config: Config, caption: Caption) -> None:
        self._engine, self._config, self._caption = engine, config, caption
        self._scene = Scene(engine, config)
        self._ticks_ns: list[int] = []
        self._slow_tick_ns = 0
        self._health, self._latencies = _Changes(), _Changes()
        self._latency, self._traces = ReplayLatency(engine), WholeTraces(self._scene.running_channels)
        self._events: dict[str, _ReportedEvent] = {}
        self._warnings: list[OnsiteMessage | SiteMessage] = []

    def observe(self, now_ns: int, messages: Sequence[EventMessage | OnsiteMessage | SiteMessage]) -> None:
        self._latency.observe(now_ns)
        if not messages and self._ticks_ns and now_ns - self._ticks_ns[-1] < _TICK_NS:
            return
        self._ticks_ns.append(now_ns)
        self._health.note(now_ns, self._scene.health(self._engine, now_ns))
        if now_ns - self._slow_tick_ns >= _SLOW_TICK_NS:
            self._slow_tick_ns = now_ns
            self._latencies.note(now_ns, self._latency.by_station())
            self._traces.update(self._engine, now_ns)
        self._warnings += [message for message in messages if not isinstance(message, EventMessage)]
        said = {message.event_id for message in messages if isinstance(message, EventMessage)}
        for message in messages:
            if isinstance(message, EventMessage):
                self._events.setdefault(message.event_id, _ReportedEvent()).messages.append(message)
        for event in self._engine.network.events:
            if event.size and event.event_id in said:
                reported = self._events[event.event_id]
                reported.workings.append(workings_of(self._engine, event, event.size, now_ns, now_ns))
                reported.traces.update(self._engine, event, now_ns)

    def html(self) -> str:
        self._traces.update(self._engine, self._ticks_ns[-1])
        opening = telling_moment([reported.messages for reported in self._events.values()], self._warnings)
        record = {
            # Anew, because stations are placed by the epochs that their data fall in.
            "scene": Scene(self._engine, self._config).describe(self._caption),
            "ticks_s": [tick_ns / SECOND_NS for tick_ns in dict.fromkeys(self._ticks_ns)],
            "opening_s": opening and opening.timestamp(),
            "health": self._health.listed,
            "latencies_s": self._latencies.listed,
            "traces": self._traces.by_channel,
            "site_messages": [message for message in self._warnings if isinstance(message, SiteMessage)],
            "eventless": self._eventless(),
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

    def _eventless(self) -> list[OnsiteMessage | SiteMessage]:
        whole = RecentWarnings(kept=len(self._warnings))
        for message in self._warnings:
            whole.add(message)
        return whole.eventless
