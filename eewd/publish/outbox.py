"""Event messages that the broker has not yet acknowledged.

While the broker keeps up, every message leaves, in order. Once it has not, only the newest of each event does.
An expired message never leaves, unless it ends its event.
"""

import asyncio
from collections.abc import Callable

from eewd.core.messages import EventMessage
from eewd.core.times import from_datetime

MAX_BACKLOG = 100
MAX_ENDS = 1000


class Outbox:
    def __init__(self, on_expired: Callable[[EventMessage], None]) -> None:
        self.filled = asyncio.Event()
        self._pending: list[EventMessage] = []
        self._on_expired = on_expired

    def put(self, message: EventMessage) -> None:
        self._pending.append(message)
        if len(self._pending) > MAX_BACKLOG:
            self.keep_newest()
            self._expire(from_datetime(message.data_time))
            if len(self._pending) > MAX_ENDS:
                self._on_expired(self._pending.pop(0))
        self.filled.set()

    def clear(self) -> None:
        self._pending = []

    def keep_newest(self) -> None:
        self._pending = list({message.event_id: message for message in self._pending}.values())

    def due(self, now_ns: int) -> list[EventMessage]:
        """What to publish, alerts first. Each stays here until it is `delivered`."""
        self.filled.clear()
        self._expire(now_ns)
        current = [message for message in self._pending if from_datetime(message.expires) > now_ns]
        alerting = {message.event_id for message in current if message.alert}
        return sorted(current, key=lambda message: message.event_id not in alerting) or self._pending[:1]

    def delivered(self, message: EventMessage) -> None:
        key = message.event_id, message.sequence
        self._pending = [each for each in self._pending if (each.event_id, each.sequence) != key]

    def _expire(self, now_ns: int) -> None:
        kept = []
        for message in self._pending:
            if message.has_ended or from_datetime(message.expires) > now_ns:
                kept.append(message)
            else:
                self._on_expired(message)
        self._pending = kept
