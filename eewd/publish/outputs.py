"""Every output, on a thread of its own: the engine hands a message over, and no broker or disk can hold it up."""

import asyncio
import logging
import time
from collections.abc import Callable, Container, Coroutine
from typing import Any, NamedTuple

from eewd.config.model import Config
from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage, StatusMessage
from eewd.core.tasks import ask, call_on, cancel_all, run_in_thread
from eewd.formats.evidence import Evidence
from eewd.formats.text import summary
from eewd.publish.home_assistant import Discovery
from eewd.publish.lifecycle import State, Told
from eewd.publish.publisher import Publisher, PublisherSnapshot
from eewd.publish.push.pusher import Pusher, PushSnapshot

log = logging.getLogger(__name__)

FIRST_WRITE_S = 0.003
EVIDENCE_S = 2.0
AFTER_FAULT_S = 1.0


class OutputSnapshot(NamedTuple):
    publisher: PublisherSnapshot
    event_count: int
    alert_count: int
    onsite_count: int
    push: PushSnapshot
    discovery_problem: str | None


class Outputs:
    """Make it and call it on the engine's loop.

    There `listeners` hear of every event message, and `warning_listeners` of every on-site and site message, as
    subscribers get them: none that a mute withholds, and under the published event ids.
    """

    def __init__(
        self,
        publisher: Publisher,
        pusher: Pusher,
        find_evidence: Callable[[EventMessage, str | None], Evidence | None],
        report_error: Callable[[str], None],
    ) -> None:
        self.listeners: list[Callable[[Told], None]] = [self._count]
        self.warning_listeners: list[Callable[[OnsiteMessage | SiteMessage], None]] = []
        self._publisher, self._loop = publisher, asyncio.new_event_loop()
        self._event_count = self._alert_count = self._onsite_count = 0
        self._offered = False
        self._engine_loop = engine_loop = asyncio.get_running_loop()
        self._pusher = pusher
        self._discovery: Discovery | None = None
        self._find_evidence, self._report_error = find_evidence, report_error
        publisher.documents.find_evidence = self._ask_for_evidence
        publisher.lifecycle.listeners.append(lambda told: self._pusher.hear(told.message))
        publisher.warning_listeners.append(
            lambda message: self._pusher.hear(message) if message.type == "site" else None
        )
        publisher.lifecycle.listeners.append(lambda told: call_on(engine_loop, self._pass_back, told))
        publisher.warning_listeners.append(lambda message: call_on(engine_loop, self._pass_warning_back, message))

    def snapshot(self) -> OutputSnapshot:
        counts = self._event_count, self._alert_count, self._onsite_count
        discovery_problem = self._discovery.link.problem if self._discovery else None
        return OutputSnapshot(self._publisher.snapshot(), *counts, self._pusher.snapshot(), discovery_problem)

    def serve_sites(self, config: Config) -> None:
        """By push and by discovery. Call it before `run`, and at each reload."""
        call_on(self._loop, self._pusher.use, config)
        if self._discovery:
            call_on(self._loop, self._discovery.use, config)
        elif config.home_assistant and self._publisher.topics.mode == "live":
            self._discovery = Discovery(config, self._publisher.topics, config.home_assistant.discovery_prefix)

    async def run(self) -> None:
        await run_in_thread(self._run(), self._loop, "outputs")

    def send(self, message: EventMessage | OnsiteMessage | SiteMessage, arrived_ns: int | None) -> None:
        if isinstance(message, SiteMessage):
            call_on(self._loop, self._publisher.send_site, message)
        elif isinstance(message, OnsiteMessage):
            call_on(self._loop, self._publisher.send_onsite, message)
            self._onsite_count += 1
            log.info("On-site alert at %s: intensity %.1f.", message.station, message.intensity.value)
        else:
            self._publisher.sent.clear()
            call_on(self._loop, self._publisher.offer, message, arrived_ns)
            self._offered = True

    def let_write(self) -> None:
        """After each decision. Threads share one interpreter, so the engine stands aside while a message leaves."""
        self._publisher.engine_seen_s = time.monotonic()
        if self._offered and not self._publisher.link.problem:
            self._publisher.sent.wait(FIRST_WRITE_S)
        self._offered = False

    def send_status(self, status: StatusMessage) -> None:
        call_on(self._loop, self._publisher.send_status, status)

    def fill_site(self, message: SiteMessage) -> None:
        call_on(self._loop, self._publisher.sites.fill, message)

    def end_unfollowed(self, cause: str, but: Container[str] = ()) -> None:
        call_on(self._loop, self._publisher.end_unfollowed, cause, but)

    def abandon(self, cause: str) -> None:
        call_on(self._loop, self._publisher.abandon, cause)

    async def withdraw(self, event_id: str, note: str) -> bool:
        return await ask(self._loop, lambda: self._publisher.withdraw(event_id, note))

    async def has_cancelled(self, event_id: str) -> bool:
        return await ask(self._loop, lambda: self._publisher.has_cancelled(event_id))

    async def cancellable(self) -> list[EventMessage]:
        """The last message of each alert that stands, oldest first."""
        events = await ask(self._loop, lambda: [event.last for event in self._publisher.lifecycle.events.values()])
        return [last for last in events if last.alert and last.status != "cancel"]

    async def hand_over(self) -> None:
        await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(self._publisher.hand_over(), self._loop))
        call_on(self._loop, self._pusher.stop_hearing)

    def close(self) -> None:
        call_on(self._loop, self._publisher.close)

    async def _run(self) -> None:
        tasks = [asyncio.create_task(self._survive(self._pusher.run, "pushing"))]
        if self._discovery:
            tasks.append(asyncio.create_task(self._survive(self._discovery.run, "Home Assistant's discovery")))
        try:
            await self._publisher.run()
            await self._pusher.flush()
        finally:
            await cancel_all(tasks)

    async def _survive(self, job: Callable[[], Coroutine[Any, Any, None]], place: str) -> None:
        while True:
            try:
                await job()
            except Exception:
                self._report_error(place)
            await asyncio.sleep(AFTER_FAULT_S)

    async def _ask_for_evidence(self, message: EventMessage, engine_id: str | None) -> Evidence | None:
        try:
            return await asyncio.wait_for(
                ask(self._engine_loop, lambda: self._find_evidence(message, engine_id)), EVIDENCE_S
            )
        except TimeoutError:
            return None

    def _pass_back(self, told: Told) -> None:
        for listener in self.listeners:
            listener(told)

    def _pass_warning_back(self, message: OnsiteMessage | SiteMessage) -> None:
        for listener in self.warning_listeners:
            listener(message)

    def _count(self, told: Told) -> None:
        self._event_count += told.before is State.UNTOLD
        self._alert_count += told.raises_alert
        if told.raises_alert or told.message.status != "update":
            log.info("%s", summary(told.message))
