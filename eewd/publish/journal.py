"""The record of event messages. A thread of its own writes it, so no disk can delay or stop an alert."""

import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from pydantic import ValidationError

from eewd.core.errors import InputError
from eewd.core.messages import EventMessage
from eewd.publish.journal_file import FILE_NAME, Delivery, Entry, JournalFile
from eewd.publish.lifecycle import OpenEvents

MAX_BACKLOG = 10_000
PROBE_S = 60.0
RETRY_S = 2.0
SLOW_WRITE_S = 10.0
CLOSE_S = 3.0


class Journal:
    def __init__(self, state_dir: Path, on_published: Callable[[EventMessage], None] = lambda message: None) -> None:
        self._state_dir, self._on_published = state_dir, on_published
        self._open_events = OpenEvents(state_dir)
        self._file: JournalFile | None = None
        self._backlog: deque[Entry] = deque(maxlen=MAX_BACKLOG)
        self._unwritten: list[Entry] = []
        self._failure: str | None = None
        self._writing_since_s: float | None = None
        self._wake = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._keep_writing, name="journal", daemon=True)

    @property
    def problem(self) -> str | None:
        since_s = self._writing_since_s
        slow = since_s is not None and time.monotonic() - since_s > SLOW_WRITE_S
        failure = "the disk does not answer" if slow else self._failure
        return failure and (
            f"The journal {self._state_dir / FILE_NAME} cannot be written: {failure}. Alerts go on. "
            "Check the disk's free space and the folder's permissions; if the file is damaged, move it away."
        )

    def recall(self, event_count: int) -> tuple[list[EventMessage], list[str]]:
        """Of earlier runs: the last message of each unended event, and the latest event ids. Call before `start`."""
        unended, event_ids = [], []
        try:
            self._file = JournalFile(self._state_dir)
            unended, event_ids = self._file.unended(), self._file.recent_event_ids(event_count)
        except (sqlite3.Error, OSError, ValidationError) as error:
            self._fail(error)
        last = {message.event_id: message for message in unended}
        for kept in self._open_events.recall():
            if kept.event_id not in last or kept.sequence > last[kept.event_id].sequence:
                last[kept.event_id] = kept
        return list(last.values()), event_ids

    def start(self) -> None:
        """Returns with everything recorded so far on disk, or with `problem` set."""
        self._write()
        self._thread.start()

    def record(self, message: EventMessage, delivery: Delivery) -> None:
        if delivery == "pending":
            self._open_events.keep(message)
        elif message.has_ended:
            self._open_events.forget(message.event_id)
        if delivery == "published":
            self._on_published(message)
        self._backlog.append((message, delivery))
        self._wake.set()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(CLOSE_S)
        if not self._thread.is_alive() and not self._failure:
            self._open_events.forget_all()  # the disk has them

    def _keep_writing(self) -> None:
        last = False
        while not last:
            self._wake.wait(RETRY_S if self._failure else PROBE_S)
            self._wake.clear()
            last = self._closing
            self._write()
        if self._file:
            self._file.close()

    def _write(self) -> None:
        self._unwritten += [self._backlog.popleft() for _ in range(len(self._backlog))]
        del self._unwritten[:-MAX_BACKLOG]
        self._writing_since_s = time.monotonic()
        try:
            self._file = self._file or JournalFile(self._state_dir)
            self._file.write(self._unwritten)
            self._unwritten, self._failure = [], None
        except (sqlite3.Error, OSError, InputError) as error:
            self._fail(error)
        finally:
            self._writing_since_s = None

    def _fail(self, error: Exception) -> None:
        self._failure = str(error).partition("\n")[0]
        if self._file:
            self._file.close()  # the next try opens it anew, and so finds a repaired or remounted disk
            self._file = None
