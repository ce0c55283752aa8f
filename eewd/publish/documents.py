"""CAP and QuakeML. They follow a message's JSON, and the next JSON does not wait for them."""

import asyncio
from collections.abc import Awaitable, Callable

from eewd.core.messages import EventMessage
from eewd.core.times import from_datetime
from eewd.formats.evidence import Evidence
from eewd.formats.quakeml import to_quakeml
from eewd.mqtt.topics import Topics
from eewd.publish.lifecycle import Lifecycle

MOST_PICKS = 100  # a document shares its connection with the next alert

Deliver = Callable[[str, bytes], Awaitable[None]]
FindEvidence = Callable[[EventMessage, str | None], Awaitable[Evidence | None]]  # given the engine's id of the event


class Documents:
    def __init__(
        self, topics: Topics, lifecycle: Lifecycle, now_ns: Callable[[], int], on_cap: Callable[[str], None]
    ) -> None:
        """`on_cap` is told the event, each time that the broker has taken a CAP document."""
        self.find_evidence: FindEvidence | None = None
        self.owed_cap: list[EventMessage] = []  # an earlier run may have died before it sent theirs
        self._topics, self._lifecycle, self._now_ns, self._on_cap = topics, lifecycle, now_ns, on_cap
        self._pending: dict[str, EventMessage] = {}  # of each event, the newest whose JSON the broker has
        self._due = asyncio.Event()
        self._tried: EventMessage | None = None

    @property
    def are_sent(self) -> bool:
        return not self._pending

    def put(self, message: EventMessage) -> None:
        self._pending[message.event_id] = message
        self._due.set()

    async def send(self, deliver: Deliver, on_idle: Callable[[], None]) -> None:
        """For as long as a connection lasts."""
        while self.owed_cap:
            await self._send_cap(deliver, self.owed_cap[0])
            del self.owed_cap[0]
        while await self._due.wait():
            while self._pending:
                event_id, message = next(iter(self._pending.items()))
                await self._send_cap(deliver, message)
                if message.status == "final":
                    await deliver(self._topics.quakeml, await self._quakeml(message))
                if self._pending[event_id] is message:
                    del self._pending[event_id]
            self._due.clear()
            on_idle()

    async def _send_cap(self, deliver: Deliver, message: EventMessage) -> None:
        is_current = message.status == "cancel" or from_datetime(message.expires) > self._now_ns()
        if is_current and (document := self._lifecycle.next_cap(message)):
            try:
                await deliver(self._topics.cap, document)
            except BaseException:
                self._lifecycle.forget_cap(message)
                raise
            self._on_cap(message.event_id)

    async def _quakeml(self, message: EventMessage) -> bytes:
        """A second try goes without evidence: its size may be what a slow link or a strict broker hung up on."""
        event, is_first_try, self._tried = self._lifecycle.events.get(message.event_id), message != self._tried, message
        find = self.find_evidence if is_first_try else None
        if find and event and (evidence := await find(message, event.engine_id)):
            return await asyncio.to_thread(to_quakeml, message, evidence.abridged(MOST_PICKS))
        return to_quakeml(message)
