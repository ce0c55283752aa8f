"""Hears what is published, and hands each notice to the recipients that asked for it.

Of two network stages, the one that speaks for the sites pushes. The other takes what it hears on the site topics for
pushed, and so goes on from there if it has to take over.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import aiomqtt
from pydantic import ValidationError

from eewd.config.model import Config
from eewd.core.messages import EventMessage, Level, SiteMessage
from eewd.core.tasks import cancel_all
from eewd.core.times import to_datetime
from eewd.mqtt.link import BrokerLink, straight_to, until_lost
from eewd.mqtt.topics import Topics
from eewd.publish.push.memory import PushMemory, store
from eewd.publish.push.notices import RANK, Notice, Notices
from eewd.publish.push.recipient import Recipient
from eewd.worker import Worker

TURN_S, TAKE_OVER_S = 1.0, 0.05
RESUMING = timedelta(seconds=20)  # after a start, a backlog may still bring a warning back
MOST_UNHEARD = 100_000


class PushSnapshot(NamedTuple):
    problems: tuple[str, ...] = ()
    sent_count: int = 0
    failed_count: int = 0


class Pusher:
    """All but `snapshot` belongs to the loop that runs it."""

    def __init__(
        self,
        topics: Topics,
        now_ns: Callable[[], int],
        memory: PushMemory | None = None,
        speaks: Callable[[], bool] = lambda: True,
    ) -> None:
        self._topics, self._now_ns, self._memory, self._speaks = topics, now_ns, memory, speaks
        self._notices, self._worker = Notices(memory.recall() if memory else {}), Worker(silent=True)
        self._recipients: dict[Path, Recipient] = {}  # one that a reload removes stays, with no sites
        self._heard: deque[EventMessage | SiteMessage] = deque(maxlen=MOST_UNHEARD)
        self._overheard: deque[SiteMessage] = deque(maxlen=MOST_UNHEARD)
        self._held: dict[str, SiteMessage] = {}  # each site's newest, while the other stage speaks
        self._peer_link: BrokerLink | None = None
        self._tasks: dict[Path | str, asyncio.Task[None]] = {}
        self._unstored: bytes | None = None
        self._wake, self._stopped, self._started = asyncio.Event(), False, self._now()

    def snapshot(self) -> PushSnapshot:
        recipients = list(self._recipients.values())
        return PushSnapshot(
            tuple(filter(None, (each.problem for each in recipients))),
            sum(each.sent_count for each in recipients),
            sum(each.failed_count for each in recipients),
        )

    def use(self, config: Config) -> None:
        names: dict[Path, str] = {}
        levels: dict[Path, dict[str, Level]] = {url_file: {} for url_file in self._recipients}
        for number, table in enumerate(config.push, 1):
            if self._topics.mode in ("live", *table.also):
                names.setdefault(table.url_file, f"[[push]] table {number}")
                lowest = levels.setdefault(table.url_file, {})
                for site in table.sites or [each.name for each in config.sites]:
                    lowest[site] = min(lowest.get(site, table.level), table.level, key=RANK.__getitem__)
        for url_file, lowest in levels.items():
            if url_file not in self._recipients:
                self._recipients[url_file] = Recipient(url_file, self._worker, self._topics.mode, self._now)
            self._recipients[url_file].use(names.get(url_file, ""), lowest)
        if names and config.stages and config.stages.network == 2 and not self._peer_link:
            sites = (self._topics.any_site,)
            self._peer_link = BrokerLink(config.broker, subscriptions=sites, queue_type=straight_to(self._overhear))
        self._wake.set()

    def hear(self, message: EventMessage | SiteMessage) -> None:
        """It does no more than this, since the message has yet to leave for the broker."""
        if self._recipients and not self._stopped:
            self._heard.append(message)
            self._wake.set()

    def stop_hearing(self) -> None:
        """eewd ends its warnings when it stops, and that is no all-clear. The next run goes on with them."""
        self._stopped = True

    async def until_loaded(self) -> None:
        for recipient in list(self._recipients.values()):
            await recipient.loaded.wait()

    async def flush(self) -> None:
        """Returns when all that it has heard is pushed, or given up."""
        self._take_turn()
        for recipient in list(self._recipients.values()):
            await recipient.idle.wait()
        if storing := self._tasks.get("store"):
            await asyncio.wait([storing])

    async def run(self) -> None:
        try:
            while True:
                self._wake.clear()
                self._take_turn()
                turn_s = None if not self._recipients else TAKE_OVER_S if self._held else TURN_S
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._wake.wait(), turn_s)
        finally:
            await cancel_all(self._tasks.values())
            self._tasks.clear()
            await self._worker.stop()

    def _now(self) -> datetime:
        return to_datetime(self._now_ns())

    def _overhear(self, received: aiomqtt.Message) -> None:
        with suppress(ValidationError):
            self._overheard.append(SiteMessage.model_validate_json(received.payload))
            self._wake.set()

    def _take_turn(self) -> None:
        speaks, changed = self._speaks(), bool(self._heard or self._overheard)
        notices = self._notices_due(speaks)
        if self._memory and (changed or notices):
            self._unstored = self._memory.note(self._notices.pushed)
        for notice in notices if speaks else ():
            for recipient in self._recipients.values():
                recipient.offer(notice)
        self._keep_tasks_running()

    def _notices_due(self, speaks: bool) -> list[Notice]:
        now, rules, notices = self._now(), self._notices, list[Notice]()
        # First: taking over, a stage publishes these, and must not take their echo for its peer's.
        held, self._held = (self._held, {}) if speaks else ({}, self._held)
        for waiting in held.values():
            if waiting.expires > now and not rules.is_behind(waiting):
                notices += rules.hear_site(waiting)
        while self._heard:
            if isinstance(message := self._heard.popleft(), EventMessage):
                notices += rules.hear_event(message, now)
            elif speaks:
                notices += rules.hear_site(message)
            else:
                self._held[message.name] = message
        while self._overheard:
            if (peers := self._overheard.popleft()).expires > now and not rules.is_behind(peers):
                rules.hear_site(peers)
        self._held = {site: each for site, each in self._held.items() if each.expires > now}
        return notices + (rules.lapse(now) if now - self._started > RESUMING else [])

    def _keep_tasks_running(self) -> None:
        for key in [key for key, task in self._tasks.items() if task.done()]:
            self._tasks.pop(key).result()
        for url_file in self._recipients.keys() - self._tasks.keys():
            self._tasks[url_file] = asyncio.create_task(self._recipients[url_file].run())
        if self._peer_link and "peer" not in self._tasks:
            self._tasks["peer"] = asyncio.create_task(self._peer_link.run(until_lost))
        if self._unstored and "store" not in self._tasks:
            self._tasks["store"] = asyncio.create_task(self._store())

    async def _store(self) -> None:
        while self._memory and (content := self._unstored):
            self._unstored = None
            with suppress(EOFError):
                await self._worker.call(store, self._memory.path, content)
