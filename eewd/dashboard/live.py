"""The daemon's dashboard."""

from collections.abc import Callable, Mapping
from pathlib import Path

from eewd.config.model import Config
from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage, StatusMessage
from eewd.dashboard.caption import Caption, caption_in
from eewd.dashboard.view import View
from eewd.engine import Engine
from eewd.publish.journal_file import latest_messages, latest_warnings

_EARLIER_MESSAGES = 500


class LiveView(View):
    def __init__(
        self,
        *,
        engine: Callable[[], Engine],
        now_ns: Callable[[], int],
        config: Callable[[], Config],
        status: Callable[[], StatusMessage],
        latencies_s: Callable[[], Mapping[str, float]],
        state_dir: Path,
    ) -> None:
        super().__init__(engine, now_ns, config)
        self._daemon_status, self._daemon_latencies_s, self._state_dir = status, latencies_s, state_dir
        for message in latest_messages(state_dir, _EARLIER_MESSAGES):
            self.add(message, None)
        for warning in latest_warnings(state_dir, _EARLIER_MESSAGES):
            self.add_warning(warning)

    def add(self, message: EventMessage, engine_id: str | None) -> None:
        """As subscribers get it."""
        self._recent.add(message, engine_id)

    def add_warning(self, message: OnsiteMessage | SiteMessage) -> None:
        self._warnings.add(message)

    def _latencies_s(self) -> Mapping[str, float]:
        return self._daemon_latencies_s()

    def _caption(self) -> Caption:
        return caption_in(self._state_dir)

    def _status(self) -> dict[str, object]:
        return self._daemon_status().model_dump(include={"mode", "state", "problems"})
