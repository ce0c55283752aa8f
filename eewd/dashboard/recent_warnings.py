"""The sites that are warned now, and the latest warnings that came without an event."""

from collections import deque

from eewd.core.messages import OnsiteMessage, SiteMessage

KEPT_WARNINGS = 50


class RecentWarnings:
    def __init__(self, kept: int = KEPT_WARNINGS) -> None:
        self._raised: dict[str, SiteMessage] = {}
        self._eventless: deque[OnsiteMessage | SiteMessage] = deque(maxlen=kept)

    def add(self, message: OnsiteMessage | SiteMessage) -> None:
        if isinstance(message, OnsiteMessage):
            self._eventless.append(message)
            return
        before = self._raised.pop(message.name, None)
        if message.level != "none":
            self._raised[message.name] = message
        if message.cause == "wavefield" and not (
            before and (before.cause, before.level) == ("wavefield", message.level)
        ):
            self._eventless.append(message)

    @property
    def raised(self) -> list[SiteMessage]:
        """Some may have expired."""
        return list(self._raised.values())

    @property
    def eventless(self) -> list[OnsiteMessage | SiteMessage]:
        """On-site alerts, and each new level that the wavefield gave a site. Oldest first."""
        return list(self._eventless)
