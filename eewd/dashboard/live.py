"""The daemon's dashboard."""

from collections.abc import Callable
from pathlib import Path

from eewd.config.model import Config
from eewd.core.messages import EventMessage, StatusMessage
from eewd.dashboard.caption import Caption, caption_in
from eewd.dashboard.view import View
from eewd.engine import Engine
from eewd.publish.journal_file import latest_messages

_EARLIER_MESSAGES = 500


class LiveView(View):
    def __init__(
        self,
        *,
        engine: Callable[[], Engine],
        now_ns: Callable[[], int],
        config: Callable[[], Config],
        status: Callable[[], StatusMessage],
        state_dir: Path,
    ) -> None:
        super().__init__(engine, now_ns, config)
        self._daemon_status, self._state_dir = status, state_dir
        for message in latest_messages(state_dir, _EARLIER_MESSAGES):
            self.add(message, None)

    def add(self, message: EventMessage, engine_id: str | None) -> None:
        """As subscribers get it."""
        self._recent.add(message, engine_id)

    def _caption(self) -> Caption:
        return caption_in(self._state_dir)

    def _status(self) -> dict[str, object]:
        return self._daemon_status().model_dump(include={"mode", "state", "problems"})
