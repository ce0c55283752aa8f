"""Exceptions that are eewd's own fault: survived, counted, and logged without flooding the log."""

import logging
import time
from collections import Counter
from collections.abc import Callable

from eewd.core.messages import EventMessage, OnsiteMessage
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.engine import Engine
from eewd.publish.lifecycle import Ledger

log = logging.getLogger(__name__)

LOG_EVERY_S = 60.0


# A clock that steps back by less is waited for.
MAX_STEP_BACK_NS = 10 * SECOND_NS
MAX_FAILURES_IN_A_ROW = 20
STALLED_S = 3.0


class InternalErrors:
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


class Supervisor:
    def __init__(
        self,
        new_engine: Callable[[], Engine],
        ledger: Ledger,
        faults: InternalErrors,
        send: Callable[[EventMessage | OnsiteMessage], None],
    ) -> None:
        self.engine = new_engine()
        self.now_ns = 0
        self.advanced_ns = 0
        self.mute_until_ns = 0
        self.first_arrival_ns: int | None = None  # monotonic, of the packets since the last advance
        self._new_engine, self._ledger, self._faults, self._send = new_engine, ledger, faults, send
        self._failures = 0
        self._progress_s = time.monotonic()
        self._earlier_drops: Counter[str] = Counter()
        self._earlier_picks = 0

    @property
    def stalled(self) -> bool:
        return time.monotonic() - self._progress_s > STALLED_S

    @property
    def muted(self) -> bool:
        return self.now_ns < self.mute_until_ns

    @property
    def drops(self) -> Counter[str]:
        return self._earlier_drops + self.engine.drops

    @property
    def pick_count(self) -> int:
        return self._earlier_picks + self.engine.pick_count

    def set_time(self, now_ns: int) -> None:
        if now_ns < self.now_ns - MAX_STEP_BACK_NS:
            self._start_afresh(f"the clock stepped back by {(self.now_ns - now_ns) / SECOND_NS:.0f} s")
            self.now_ns = self.advanced_ns = now_ns
        self.now_ns = max(self.now_ns, now_ns)

    def feed(self, packet: Packet) -> None:
        self.engine.feed(packet, self.now_ns)

    def advance(self) -> bool:
        """Whether there was anything to say."""
        self.advanced_ns = self.now_ns
        try:
            messages, onsite = self.engine.advance(self.now_ns), self.engine.take_onsite()
        except Exception:
            self._faults.report("the network stage")
            self._failures += 1
            if self._failures >= MAX_FAILURES_IN_A_ROW:
                self._start_afresh("it keeps failing")
            return False
        self._failures, self._progress_s = 0, time.monotonic()
        for message in messages:
            self._send(self._ledger.enter(message, muted=self.muted))
        for warning in () if self.muted else onsite:
            self._send(warning)
        self.first_arrival_ns = None
        return bool(messages or onsite)

    def finish(self) -> None:
        try:
            finals = self.engine.finish(self.now_ns)
        except Exception:
            self._faults.report("ending the open events")
            finals = []
        for message in [*(self._ledger.enter(final, muted=self.muted) for final in finals), *self._ledger.end_all()]:
            self._send(message)

    def _start_afresh(self, why: str) -> None:
        log.warning("The engine ends its events and starts afresh, because %s.", why)
        self.finish()
        self._earlier_drops, self._earlier_picks = self.drops, self.pick_count
        self.engine, self._failures = self._new_engine(), 0
