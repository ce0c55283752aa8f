"""The daemon's dashboard."""

import asyncio
from collections.abc import Callable
from pathlib import Path

from aiohttp import web

from eewd.config.model import Config
from eewd.core.messages import StatusMessage
from eewd.dashboard.caption import Caption, caption_in
from eewd.dashboard.journal_tail import JournalTail
from eewd.dashboard.view import View
from eewd.engine import Engine

_DISK_PATIENCE_S = 0.3  # a disk that hangs must not freeze the page


class LiveView(View):
    _daemon_status: Callable[[], StatusMessage]

    def __init__(
        self, *, engine: Callable[[], Engine], now_ns: Callable[[], int], config: Callable[[], Config], state_dir: Path
    ) -> None:
        super().__init__(engine, now_ns, config)
        self._state_dir, self._journal = state_dir, JournalTail(state_dir)
        self._reading: asyncio.Future[None] | None = None

    def routes(self, status: Callable[[], StatusMessage]) -> list[web.RouteDef]:
        self._daemon_status = status
        return self._routes()

    def _caption(self) -> Caption:
        return caption_in(self._state_dir)

    async def _status(self) -> dict[str, object]:
        if self._reading is None or self._reading.done():
            self._reading = asyncio.ensure_future(self._read_journal())
        await asyncio.wait([self._reading], timeout=_DISK_PATIENCE_S)
        self._recent.catch_up(self._engine(), self._config())
        return self._daemon_status().model_dump(include={"mode", "state", "problems"})

    async def _read_journal(self) -> None:
        self._recent.add(await asyncio.to_thread(self._journal.read))
