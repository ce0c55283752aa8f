"""Tell a listener when silence no longer means that there is no earthquake."""

import logging
from datetime import datetime

from eewd.core.messages import StatusMessage
from eewd.core.times import iso
from eewd.formats.text import printable

log = logging.getLogger(__name__)

OVERDUE_S = 15.0
MAX_SKEW_S = 3.0


class Heartbeat:
    """Warns once for each change. `steady_s` is a monotonic clock."""

    def __init__(self, steady_s: float) -> None:
        self._heard_s = steady_s
        self._trouble: str | None = None
        self._skewed = False

    def hear(self, status: StatusMessage, retained: bool, now: datetime, steady_s: float) -> None:
        if status.state in ("down", "offline"):
            self._heard_s = steady_s
            self._warn(f"eewd is {status.state}, so no alert can come.", " ".join(status.problems))
        elif not retained:  # what the broker kept may be from before a crash
            self._heard_s = steady_s
            if status.muted_until:
                self._warn(f"Alerts are muted until {iso(status.muted_until)}.")
            elif self._trouble:
                self._trouble = None
                log.info("eewd can alert again.")
        if status.sent and not retained:
            self._compare_clocks((now - status.sent).total_seconds())

    def check(self, steady_s: float) -> None:
        if steady_s - self._heard_s > OVERDUE_S:
            self._warn(f"No heartbeat for {OVERDUE_S:.0f} s, so no alert may come.", "Check the daemon and --prefix.")

    def _warn(self, trouble: str, detail: str = "") -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            log.warning("%s", printable(f"{trouble} {detail}".strip()))

    def _compare_clocks(self, ahead_s: float) -> None:
        if abs(ahead_s) > MAX_SKEW_S and not self._skewed:
            log.warning(
                "This computer's clock is %.0f s %s eewd's, or the link is that slow. "
                "Countdowns and expiry depend on it: synchronise both with NTP.",
                abs(ahead_s),
                "ahead of" if ahead_s > 0 else "behind",
            )
        self._skewed = abs(ahead_s) > MAX_SKEW_S
