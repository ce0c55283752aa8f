"""The daemon's log on standard error. A thread writes it, so a reader that stalls costs lines and no alert."""

import json
import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from eewd.config.model import LogFormat
from eewd.core.listing import counted
from eewd.core.times import iso

MAX_WAITING_LINES = 10_000
FLUSH_S = 2.0
BURST_LINES, LINES_PER_S = 200, 0.1  # of each place in the code
MAX_CHARACTERS = 8000

_SYSLOG_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4}
_SYSLOG_INFO = 6


class _RateLimit:
    def __init__(self) -> None:
        self._places: dict[object, tuple[float, float, int]] = {}  # lines allowed, as of when, and lines left out

    def left_out_before(self, record: logging.LogRecord) -> int | None:
        """How many like it were left out since the last. None if this one is too."""
        place, now_s = (record.pathname, record.lineno, getattr(record, "subject", None)), time.monotonic()
        allowed, then_s, left_out = self._places.get(place, (BURST_LINES, now_s, 0))
        allowed = min(allowed + LINES_PER_S * (now_s - then_s), BURST_LINES)
        self._places[place] = (allowed - 1, now_s, 0) if allowed >= 1 else (allowed, now_s, left_out + 1)
        return left_out if allowed >= 1 else None


class _Lines(logging.Handler):
    def __init__(self, log_format: LogFormat) -> None:
        super().__init__()
        self.waiting: queue.Queue[str | None] = queue.Queue(MAX_WAITING_LINES)
        self._as_json, self._to_journald = log_format == "json", _stderr_is_journald()
        self._limit = _RateLimit()

    def emit(self, record: logging.LogRecord) -> None:
        if (left_out := self._limit.left_out_before(record)) is None:
            return
        text, stamp = self.format(record)[:MAX_CHARACTERS], iso(datetime.fromtimestamp(record.created, UTC))
        if left_out:
            text += f" ({counted(left_out, 'line like this was', 'lines like this were')} left out.)"
        if self._as_json:
            text = json.dumps({"time": stamp, "level": record.levelname.lower(), "message": text})
        elif not self._to_journald:
            text = f"{stamp} {record.levelname}: {text}"
        priority = f"<{_SYSLOG_PRIORITIES.get(record.levelno, _SYSLOG_INFO)}>" if self._to_journald else ""
        with suppress(queue.Full):
            self.waiting.put_nowait("".join(f"{priority}{line}\n" for line in text.splitlines()))

    def write_out(self) -> None:
        while (lines := self.waiting.get()) is not None:
            with suppress(OSError):  # not through sys.stderr, whose lock a stalled write would hold at exit
                os.write(sys.stderr.fileno(), lines.encode(errors="backslashreplace"))


@contextmanager
def daemon_log(log_format: LogFormat) -> Iterator[None]:
    root, handler = logging.getLogger(), _Lines(log_format)
    writer = threading.Thread(target=handler.write_out, name="log", daemon=True)
    writer.start()
    before, root.handlers = root.handlers, [handler]
    logging.captureWarnings(True)
    try:
        yield
    finally:
        root.handlers = before
        with suppress(queue.Full):
            handler.waiting.put(None, timeout=FLUSH_S)
        writer.join(FLUSH_S)


def _stderr_is_journald() -> bool:
    """The variable alone may have been inherited by a shell whose output goes elsewhere."""
    stream = os.fstat(sys.stderr.fileno())
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
