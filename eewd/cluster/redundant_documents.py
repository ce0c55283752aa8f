"""The CAP documents of one of two network stages. Whichever sends them, an event's are one chain with one `Alert`."""

import time
from collections.abc import Callable

from eewd.core.messages import EventMessage
from eewd.core.tasks import poll_until
from eewd.mqtt.topics import Topics
from eewd.publish.documents import Deliver, Documents
from eewd.publish.lifecycle import Lifecycle

FIRST_CAP_WAIT_S = 1.0  # for the document of a peer that has raised the alert
LOOK_S = 0.01


class RedundantDocuments(Documents):
    def __init__(
        self,
        topics: Topics,
        lifecycle: Lifecycle,
        now_ns: Callable[[], int],
        on_cap: Callable[[str], None],
        *,
        has_listened: Callable[[], bool],
        peer_runs: Callable[[], bool],
    ) -> None:
        super().__init__(topics, lifecycle, now_ns, on_cap)
        self._has_listened, self._peer_runs = has_listened, peer_runs
        self._raised_by_peer: dict[str, bool] = {}  # of each alert

    def hear(self, message: EventMessage) -> None:
        """In the broker's order, and with this stage's own, so that both stages agree who raised an alert."""
        if message.alert and message.event_id not in self._raised_by_peer:
            kept = {key: by_peer for key, by_peer in self._raised_by_peer.items() if key in self._lifecycle.events}
            self._raised_by_peer = kept | {message.event_id: not self._lifecycle.is_own(message)}

    async def _send_cap(self, deliver: Deliver, message: EventMessage) -> None:
        until_s = time.monotonic() + FIRST_CAP_WAIT_S

        def may_send() -> bool:
            return self._has_listened() and not (self._peer_owes_the_first(message) and time.monotonic() < until_s)

        await poll_until(may_send, LOOK_S)
        if not self._peer_has_gone_on(message):
            await super()._send_cap(deliver, message)

    def _peer_owes_the_first(self, message: EventMessage) -> bool:
        event = self._lifecycle.events.get(message.event_id)
        is_peers = message.alert and self._raised_by_peer.get(message.event_id, False)
        return is_peers and self._peer_runs() and event is not None and not event.cap_references

    def _peer_has_gone_on(self, message: EventMessage) -> bool:
        """As it does while this stage is cut off. The document would then take subscribers back."""
        event = self._lifecycle.events.get(message.event_id)
        if event is None or event.delivered is None or self._lifecycle.is_own(event.delivered):
            return False
        return not message.has_ended and (event.delivered.has_ended or bool(event.cap_references))
