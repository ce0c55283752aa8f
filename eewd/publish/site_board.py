"""Each site's current warning, and which of them the broker still lacks. The broker retains them."""

import asyncio
from itertools import islice
from typing import get_args

from eewd.core.messages import Level, Mode, Scale, SiteMessage
from eewd.core.times import from_datetime, to_datetime
from eewd.shaking.site_warnings import VALID_FOR

AT_ONCE = 10  # half the client's window, so that an event's message never queues behind them
_STRONGEST_FIRST = get_args(Level)[::-1]


class SiteBoard:
    def __init__(self) -> None:
        self.changed = asyncio.Event()
        self._current: dict[str, SiteMessage] = {}
        self._unsent: dict[str, SiteMessage] = {}
        self._changes: dict[str, SiteMessage] = {}  # the latest of each site, until the broker has it or a repeat

    @property
    def is_sent(self) -> bool:
        return not self._unsent

    def put(self, message: SiteMessage) -> bool:
        """Whether it changes the site's level, or what raised it."""
        last = self._current.get(message.name)
        self._current[message.name] = self._unsent[message.name] = message
        self.changed.set()
        if is_change := _gist(message) != (_gist(last) if last else ("none", None, None)):
            self._changes[message.name] = message
        return is_change

    def fill(self, message: SiteMessage) -> None:
        """Only where the site has no warning yet."""
        if message.name not in self._current:
            self.put(message)

    def resend(self) -> None:
        """The broker may have lost them, or hold another stage's."""
        self._unsent = dict(self._current)
        self.changed.set()

    def discard_unsent(self) -> None:
        self._unsent = {}

    def due(self, now_ns: int) -> list[SiteMessage]:
        """The next few. Each stays due until it is `delivered`."""
        self.changed.clear()
        fresh = (each for each in self._unsent.values() if each.level == "none" or from_datetime(each.expires) > now_ns)
        self._unsent = {each.name: each for each in sorted(fresh, key=lambda each: _STRONGEST_FIRST.index(each.level))}
        return list(islice(self._unsent.values(), AT_ONCE))

    def delivered(self, message: SiteMessage) -> SiteMessage | None:
        """The change that subscribers have learnt by it, if any."""
        if self._unsent.get(message.name) is message:
            del self._unsent[message.name]
        change = self._changes.get(message.name)
        return self._changes.pop(message.name) if change and _gist(change) == _gist(message) else None


def _gist(message: SiteMessage) -> tuple[str, str | None, str | None]:
    return message.level, message.cause, message.event_id


def no_warning(name: str, mode: Mode, scale: Scale, now_ns: int) -> SiteMessage:
    now = to_datetime(now_ns)
    return SiteMessage(
        mode=mode, name=name, level="none", scale=scale, data_time=now, sent=now, expires=now + VALID_FOR
    )
