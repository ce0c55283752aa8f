"""The engine under live conditions: its clock never runs backwards, and no exception of its own stops the daemon."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from typing import Protocol

from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.engine import Engine, EngineSnapshot
from eewd.publish.lifecycle import cut_short
from eewd.publish.site_board import no_warning

log = logging.getLogger(__name__)

LOG_EVERY_S = 60.0
MAX_STEP_BACK_NS = 10 * SECOND_NS  # a clock that steps back by less is waited for
MAX_FAILURES_IN_A_ROW = 20
STALLED_S = 3.0


class InternalErrors:
    """Exceptions that are eewd's own fault: survived, counted, and logged without flooding the log."""

    def __init__(self) -> None:
        self.count = 0
        self._logged_s: dict[str, float] = {}

    def report(self, place: str) -> None:
        """Call while handling the exception."""
        self.count += 1
        now_s = time.monotonic()
        if place not in self._logged_s or now_s - self._logged_s[place] > LOG_EVERY_S:
            self._logged_s[place] = now_s
            log.exception("An internal error in %s. eewd goes on; please report it.", place)


class Outlet(Protocol):
    def send(self, message: EventMessage | OnsiteMessage | SiteMessage, arrived_ns: int | None) -> None: ...
    def let_write(self) -> None: ...
    def abandon(self, cause: str) -> None: ...


class Supervisor:
    def __init__(self, new_engine: Callable[[], Engine], errors: InternalErrors, outlet: Outlet) -> None:
        self.engine, self.errors = new_engine(), errors
        self.now_ns = self.advanced_ns = self.mute_until_ns = 0
        self.first_arrival_ns: int | None = None  # monotonic, of the packets since the last advance
        self._new_engine, self._outlet = new_engine, outlet
        self.starting = True  # until the engine's first turn
        self._failures = 0
        self._progress_s = time.monotonic()
        self._earlier_drops: Counter[str] = Counter()
        self._earlier_picks = 0
        self._raised_sites: dict[str, SiteMessage] = {}
        self._held: dict[tuple[str, str], EventMessage | SiteMessage] | None = None  # while it goes through a backlog

    @property
    def stalled(self) -> bool:
        return time.monotonic() - self._progress_s > STALLED_S

    @property
    def muted(self) -> bool:
        return self.now_ns < self.mute_until_ns

    def snapshot(self, left_out_elsewhere: dict[str, str]) -> EngineSnapshot:
        now = self.engine.snapshot(self.now_ns, left_out_elsewhere)
        return now._replace(drops=self._earlier_drops + now.drops, pick_count=self._earlier_picks + now.pick_count)

    def set_time(self, now_ns: int) -> None:
        if now_ns < self.now_ns - MAX_STEP_BACK_NS:
            self._start_afresh(f"the clock stepped back by {(self.now_ns - now_ns) / SECOND_NS:.0f} s")
            self.now_ns = self.advanced_ns = now_ns
        self.now_ns = max(self.now_ns, now_ns)

    def begin_in_the_past(self, then_ns: int) -> None:
        """Before any data. Until `reach_the_present`, only the newest message of each event and site is kept."""
        self.now_ns = self.advanced_ns = then_ns
        self._held = {}

    def reach_the_present(self) -> None:
        held, self._held = self._held or {}, None
        for message in sorted(held.values(), key=lambda message: message.type):  # events, which sites refer to, first
            self._send(message)

    def feed(self, packet: Packet) -> None:
        self.engine.feed(packet, self.now_ns)

    def advance(self) -> bool:
        """Whether there was anything to say."""
        self.advanced_ns, self.starting, engine = self.now_ns, False, self.engine
        messages: list[EventMessage | OnsiteMessage | SiteMessage] = []
        try:
            messages += engine.advance(self.now_ns)
            self._failures, self._progress_s = 0, time.monotonic()
        except Exception:
            self.errors.report("the network stage")
            self._failures += 1
        messages += [*engine.take_onsite(), *engine.take_sites()]
        for message in messages:
            self._send(message)
        self._outlet.let_write()
        self.first_arrival_ns = None
        if self._failures >= MAX_FAILURES_IN_A_ROW:
            self._start_afresh("its engine kept failing")
        return bool(messages)

    def finish(self, cause: str) -> None:
        """End every event now. `cause` goes into their finals."""
        self.reach_the_present()
        try:
            for end in self.engine.finish(self.now_ns):
                self._send(cut_short(end, cause) if end.status == "final" else end)
            for message in self.engine.take_sites():
                self._send(message)
        except Exception:
            self.errors.report("ending the open events")
        for raised in list(self._raised_sites.values()):
            self._send(no_warning(raised.name, raised.mode, raised.scale, self.now_ns))
        self._outlet.abandon(cause)

    def _send(self, message: EventMessage | OnsiteMessage | SiteMessage) -> None:
        """A mute withholds new warnings, and none that is out."""
        if self._held is not None and not isinstance(message, OnsiteMessage):
            self._held[message.type, message.name if isinstance(message, SiteMessage) else message.event_id] = message
        elif isinstance(message, EventMessage):
            muted = message.model_copy(update={"alert": False}) if self.muted else message
            self._outlet.send(muted, self.first_arrival_ns)
        elif isinstance(message, OnsiteMessage):
            if not self.muted:
                self._outlet.send(message, None)
        elif self._raised_sites.pop(message.name, None) or not self.muted:
            if message.level != "none":
                self._raised_sites[message.name] = message
            self._outlet.send(message, None)

    def _start_afresh(self, cause: str) -> None:
        log.warning("eewd ends its events and starts afresh, because %s.", cause)
        self.finish(cause)
        self._earlier_drops += self.engine.drops
        self._earlier_picks += self.engine.pick_count
        self.engine, self._failures = self._new_engine(), 0
