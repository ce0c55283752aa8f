"""What subscribers have been told, so that every event ends and no id and sequence are ever used twice.

Event ids follow from the data, so a restart that meets the same data again would repeat them. Such an event goes out
under an id of its own. Neither rule below needs the journal to be complete.
"""

import hashlib
import os
import secrets
import tempfile
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from eewd.core.messages import EventMessage
from eewd.core.times import from_datetime

REMEMBERED_EVENTS = 1000
# More than any event has messages: it clears those that were published, but not yet journalled, before a crash.
SEQUENCE_LEAP = 100_000


def end_after_crash(last: EventMessage) -> EventMessage:
    return _end(last, last.sequence + SEQUENCE_LEAP)


def _end(last: EventMessage, sequence: int) -> EventMessage:
    return last.model_copy(update={"sequence": sequence, "status": "cancel" if last.status == "cancel" else "final"})


class Ledger:
    def __init__(self, started_ns: int, used_ids: Iterable[str]) -> None:
        self._started_ns = started_ns
        self._used_ids = deque(used_ids, maxlen=REMEMBERED_EVENTS)
        self._open: dict[str, EventMessage] = {}  # by the engine's id

    def enter(self, message: EventMessage, *, muted: bool = False) -> EventMessage:
        """The engine's message as it is to be published. Muting stops no alert that is already out."""
        engine_id = message.event_id
        last = self._open.pop(engine_id, None)
        withheld = muted and not (last and last.alert)
        event_id = last.event_id if last else self._unused_id(message)
        message = message.model_copy(update={"event_id": event_id, "alert": message.alert and not withheld})
        if not message.has_ended:
            self._open[engine_id] = message
        return message

    def end_all(self) -> list[EventMessage]:
        """Finals for the events that a failed engine left open."""
        ends = [_end(last, last.sequence + 1) for last in self._open.values()]
        self._open.clear()
        return ends

    def _unused_id(self, first: EventMessage) -> str:
        if first.event_id in self._used_ids or from_datetime(first.origin.time) < self._started_ns:
            return f"{first.event_id}-{secrets.token_hex(3)}"
        self._used_ids.append(first.event_id)
        return first.event_id


class OpenEvents:
    """Where there is no such file system it keeps nothing, and the journal alone counts."""

    def __init__(self, state_dir: Path) -> None:
        self._folder = Path(os.environ.get("RUNTIME_DIRECTORY", "/dev/shm").partition(":")[0])
        self._prefix = f"eewd-{hashlib.sha256(os.fsencode(state_dir.resolve())).hexdigest()[:16]}-"

    def keep(self, message: EventMessage) -> None:
        with suppress(OSError):
            descriptor, draft = tempfile.mkstemp(prefix=self._prefix, dir=self._folder)
            try:
                with open(descriptor, "wb") as file:
                    file.write(message.to_json().encode())
                os.replace(draft, self._path(message.event_id))
            except OSError:
                os.unlink(draft)

    def forget(self, event_id: str) -> None:
        with suppress(OSError):
            self._path(event_id).unlink()

    def forget_all(self) -> None:
        for path in self._folder.glob(f"{self._prefix}*"):
            with suppress(OSError):
                path.unlink()

    def recall(self) -> list[EventMessage]:
        messages = []
        for path in sorted(self._folder.glob(f"{self._prefix}*.json")):
            with suppress(OSError, ValidationError):
                if path.lstat().st_uid == os.geteuid():  # anyone can write in /dev/shm, and this leads to an alert
                    messages.append(EventMessage.model_validate_json(path.read_bytes()))
        return messages

    def _path(self, event_id: str) -> Path:
        return self._folder / f"{self._prefix}{event_id}.json"
