"""The pushes for one URL. Each URL has its own turn, so that a slow service holds up no other."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from eewd.core.errors import InputError
from eewd.core.listing import name_some
from eewd.core.messages import Level, Mode
from eewd.publish.push import courier
from eewd.publish.push.courier import Failure
from eewd.publish.push.notices import RANK, Notice
from eewd.publish.push.wording import word
from eewd.worker import Worker

log = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 0.5, 15.0
LONGEST_CALL_S = 60.0
FAILURE_SHOWS_S = 3600.0


class Recipient:
    def __init__(self, url_file: Path, worker: Worker, mode: Mode, now: Callable[[], datetime]) -> None:
        self.sent_count = self.failed_count = 0
        self.loaded, self.idle = asyncio.Event(), asyncio.Event()
        self.idle.set()
        self._url_file, self._worker, self._mode, self._now = url_file, worker, mode, now
        self._name = ""
        self._levels: Mapping[str, Level] = {}
        self._pending: dict[str, Notice] = {}  # the newest of each site
        self._wake, self._must_load = asyncio.Event(), True
        self._bad_url: str | None = None
        self._failure: tuple[str, datetime] | None = None

    @property
    def problem(self) -> str | None:
        if (failure := self._failure) and (self._now() - failure[1]).total_seconds() < FAILURE_SHOWS_S:
            return self._bad_url or failure[0]
        return self._bad_url

    def use(self, name: str, levels: Mapping[str, Level]) -> None:
        """`levels` holds the lowest level to push, by site. The URL is read anew, unless there is no site."""
        self._name, self._levels, self._must_load = name, levels, bool(levels)
        self._bad_url = self._failure = None
        self.loaded.clear()
        self._wake.set()

    def offer(self, notice: Notice) -> None:
        if (lowest := self._levels.get(notice.site)) and RANK[notice.level] >= RANK[lowest]:
            self._pending[notice.site] = notice
            self.idle.clear()
            self._wake.set()

    async def run(self) -> None:
        retry_s = FIRST_RETRY_S
        while True:
            self._wake.clear()
            if self._must_load:
                await self._load()
                continue
            self.loaded.set()
            if not (batch := self._take_due()):
                self.idle.set()
                await self._wake.wait()
            elif await self._send(batch):
                retry_s = FIRST_RETRY_S
            else:
                self._pending = {notice.site: notice for notice in batch} | self._pending
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._wake.wait(), retry_s)
                retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    async def _load(self) -> None:
        self._must_load = False
        try:
            await asyncio.wait_for(self._worker.call(courier.load, self._url_file), LONGEST_CALL_S)
        except InputError as error:
            self._bad_url = f"{self._name}: {error}"
        except Exception as error:
            self._fail(f"Apprise did not start ({type(error).__name__})")

    def _take_due(self) -> list[Notice]:
        """Those of one kind, rises first."""
        now = self._now()
        current = [notice for notice in self._pending.values() if notice.expires > now]
        kind = min((notice.kind for notice in current), key=lambda kind: kind != "rise", default=None)
        self._pending = {notice.site: notice for notice in current if notice.kind != kind}
        return [notice for notice in current if notice.kind == kind]

    async def _send(self, batch: list[Notice]) -> bool:
        """False if it should be tried again."""
        call = self._worker.call(courier.send, self._url_file, *word(batch, self._mode, self._now()))
        try:
            failure = await asyncio.wait_for(call, LONGEST_CALL_S)
        except Exception as error:  # its text may quote the URL
            failure = Failure(f"Apprise did not finish ({type(error).__name__})")
        if failure:
            self.failed_count += 1
            self._fail(failure.cause)
            return not failure.is_unsent
        self.sent_count, self._failure = self.sent_count + 1, None
        log.info("Pushed by %s: %s at %s.", self._name, batch[0].kind, name_some([notice.site for notice in batch]))
        return True

    def _fail(self, cause: str) -> None:
        self._failure = f"A push by {self._name} failed: {cause}. Check the service and its URL.", self._now()
