"""The dashboard of a replay."""

from collections.abc import Mapping, Sequence

from eewd.config.model import Config
from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage
from eewd.dashboard.caption import Caption
from eewd.dashboard.readouts.replay_latency import ReplayLatency
from eewd.dashboard.view import View
from eewd.engine import Engine


class ReplayView(View):
    def __init__(self, engine: Engine, config: Config, caption: Caption, start_ns: int) -> None:
        super().__init__(lambda: engine, lambda: self._time_ns, lambda: config)
        self.ended = False
        self._time_ns, self._recording, self._latency = start_ns, caption, ReplayLatency(engine)

    def observe(self, now_ns: int, messages: Sequence[EventMessage | OnsiteMessage | SiteMessage]) -> None:
        self._time_ns = now_ns
        self._latency.observe(now_ns)
        for message in messages:
            if isinstance(message, EventMessage):
                self._recent.add(message, message.event_id)
                # Watched or not, so that a page which is opened after the end has the traces.
                self._recent.look_into(message.event_id, self._engine(), now_ns)
            else:
                self._warnings.add(message)

    def _caption(self) -> Caption:
        return self._recording

    def _status(self) -> dict[str, object]:
        return {"mode": "replay", "state": "ended" if self.ended else "playing", "problems": []}

    def _latencies_s(self) -> Mapping[str, float]:
        return self._latency.by_station()
