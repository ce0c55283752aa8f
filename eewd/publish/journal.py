"""The record of what was published. A thread of its own writes it, so no disk can delay or stop an alert."""

import sqlite3
import threading
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path

from pydantic import ValidationError

from eewd.core.errors import InputError
from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage
from eewd.formats.cap import reference
from eewd.publish.crash_notes import CrashNotes, Mark
from eewd.publish.journal_file import FILE_NAME, Delivery, Entry, JournalFile, WarningEntry
from eewd.publish.lifecycle import BY_OPERATOR, REMEMBERED_EVENTS, PublishedEvent, state_after

MAX_BACKLOG = 10_000
PROBE_S = 60.0
RETRY_S = 2.0
SLOW_WRITE_S = 10.0
CLOSE_S = 3.0
LOST_END = "eewd ended it while its disk was failing, and the details are lost"


class Journal:
    def __init__(self, state_dir: Path) -> None:
        self._state_dir, self._notes = state_dir, CrashNotes(state_dir)
        self._file: JournalFile | None = None
        self._backlog: deque[Entry] = deque(maxlen=MAX_BACKLOG)
        self._unwritten: list[Entry] = []
        # Apart, so that on a failing disk the warnings of many sites push out no event.
        self._warning_backlog: deque[WarningEntry] = deque(maxlen=MAX_BACKLOG)
        self._unwritten_warnings: list[WarningEntry] = []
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

    def recall(self, cap_sender: str) -> list[PublishedEvent]:
        """The latest events of earlier runs, oldest first. Call before `start`."""
        events: dict[str, PublishedEvent] = {}
        try:
            self._file = JournalFile(self._state_dir)
            for last, delivery in self._file.last_entries(REMEMBERED_EVENTS):
                alerts = self._file.published_alerts(last.event_id) if last.alert else []
                references = [reference(cap_sender, last.mode, last.event_id, *alert) for alert in alerts]
                delivered = None if delivery == "pending" else last
                events[last.event_id] = PublishedEvent(last, state_after(last), delivered, cap_references=references)
        except (sqlite3.Error, OSError, ValidationError) as error:
            self._fail(error)
        for last, references in self._notes.messages():
            event = events.get(last.event_id)
            if event is None or last.sequence > event.last.sequence:
                event = events[last.event_id] = PublishedEvent(last, state_after(last))
            event.cap_references = references
        self._apply_marks(events)
        return list(events.values())

    def _apply_marks(self, events: dict[str, PublishedEvent]) -> None:
        """Of ends that found no room. Until a write succeeds the marks stay, for the next run too."""
        withdrawn, delivered = self._notes.marked("withdrawn"), self._notes.marked("delivered")
        cancelled = withdrawn | self._notes.marked("cancelled")
        for event_id in events.keys() & (cancelled | delivered):
            event = events[event_id]
            if event.last.status != (status := "cancel" if event_id in cancelled else "final"):
                reason = BY_OPERATOR if event_id in withdrawn else LOST_END
                ending = {"status": status, "sequence": event.last.sequence + 1, "reason": reason}
                event.last = event.last.model_copy(update=ending | ({"shaking": None} if status == "cancel" else {}))
            event.state, event.delivered = state_after(event.last), event.last if event_id in delivered else None
            if event.delivered:
                self._backlog.append((event.last, "published"))

    def start(self) -> None:
        """Returns with everything recorded so far on disk, or with `problem` set."""
        self._write()
        self._thread.start()

    def note(self, message: EventMessage, cap_references: Iterable[str]) -> None:
        """Call before a message or its CAP document goes out."""
        self._notes.keep(message, cap_references)
        if message.status == "cancel":
            self._notes.mark(message.event_id, _cancel_mark(message))

    def record(self, message: EventMessage, delivery: Delivery) -> None:
        if message.has_ended and delivery != "pending":
            self._notes.mark(message.event_id, "delivered")
        self._backlog.append((message, delivery))
        self._wake.set()

    def record_warning(self, message: OnsiteMessage | SiteMessage, delivery: Delivery) -> None:
        self._warning_backlog.append((message, delivery))
        self._wake.set()

    def close(self) -> None:
        if not self._thread.is_alive():  # it was never started
            return
        self._closing = True
        self._wake.set()
        self._thread.join(CLOSE_S)
        if not self._thread.is_alive() and not self._failure:
            self._notes.forget()  # the disk has them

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
        self._unwritten_warnings += [self._warning_backlog.popleft() for _ in range(len(self._warning_backlog))]
        del self._unwritten[:-MAX_BACKLOG], self._unwritten_warnings[:-MAX_BACKLOG]
        self._writing_since_s = time.monotonic()
        try:
            self._file = self._file or JournalFile(self._state_dir)
            self._file.write(self._unwritten, self._unwritten_warnings)
            for message, delivery in self._unwritten:
                if message.has_ended and delivery != "pending":
                    self._notes.forget(message.event_id)
            self._unwritten, self._unwritten_warnings, self._failure = [], [], None
        except (sqlite3.Error, OSError, InputError) as error:
            self._fail(error)
            for message, delivery in self._unwritten:
                if message.status == "cancel":
                    self._notes.mark(message.event_id, _cancel_mark(message), on_disk=True)
                if message.has_ended and delivery != "pending":
                    self._notes.mark(message.event_id, "delivered", on_disk=True)
        finally:
            self._writing_since_s = None

    def _fail(self, error: Exception) -> None:
        self._failure = str(error).partition("\n")[0]
        if self._file:
            self._file.close()  # the next try opens it anew, and so finds a repaired or remounted disk
            self._file = None


def _cancel_mark(cancel: EventMessage) -> Mark:
    return "withdrawn" if (cancel.reason or "").startswith(BY_OPERATOR) else "cancelled"
