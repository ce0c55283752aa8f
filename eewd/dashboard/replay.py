"""The dashboard of a replay."""

from collections.abc import Sequence

from eewd.config.model import Config
from eewd.core.messages import EventMessage
from eewd.dashboard.caption import Caption
from eewd.dashboard.view import View
from eewd.engine import Engine


class ReplayView(View):
    def __init__(self, engine: Engine, config: Config, caption: Caption, start_ns: int) -> None:
        super().__init__(lambda: engine, lambda: self._time_ns, lambda: config)
        self.ended = False
        self._time_ns, self._recording = start_ns, caption

    def observe(self, now_ns: int, messages: Sequence[EventMessage]) -> None:
        self._time_ns = now_ns
        # Watched or not, so that a page which is opened after the end has the traces.
        for message in messages:
            self._recent.add(message, message.event_id)
            self._recent.look_into(message.event_id, self._engine(), now_ns)

    def _caption(self) -> Caption:
        return self._recording

    def _status(self) -> dict[str, object]:
        return {"mode": "replay", "state": "ended" if self.ended else "playing", "problems": []}
