"""What the journal may lack after a crash, kept where even a full disk cannot stop it.

The journal is written after a message goes out, so that no disk delays it. A note is written before, in microseconds,
to a file system that is memory and outlives the process. A power cut loses it. That an event has ended is also marked
by the name of an empty file, which takes no room.
"""

import hashlib
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal

from eewd.core.messages import EventMessage

Mark = Literal["cancelled", "withdrawn", "delivered"]  # withdrawn: cancelled by the operator
_PUSHED = "pushed"


def name_of(state_dir: Path) -> str:
    """For what belongs to one daemon outside its folder."""
    return f"eewd-{hashlib.sha256(os.fsencode(state_dir.resolve())).hexdigest()[:16]}"


class CrashNotes:
    """Where there is no such file system it keeps nothing, and the journal alone counts."""

    def __init__(self, state_dir: Path) -> None:
        self._memory, self._disk = Path(os.environ.get("RUNTIME_DIRECTORY", "/dev/shm").partition(":")[0]), state_dir
        self._prefix = f"{name_of(state_dir)}-"

    def keep(self, message: EventMessage, cap_references: Iterable[str]) -> None:
        self._write(f"{message.event_id}.json", "\n".join([message.to_json(), *cap_references]).encode())

    def keep_pushed(self, content: bytes) -> None:
        self._write(_PUSHED, content)

    def pushed(self) -> Iterator[Path]:
        return self._own(_PUSHED)

    def mark(self, event_id: str, mark: Mark, *, on_disk: bool = False) -> None:
        with suppress(OSError):
            ((self._disk if on_disk else self._memory) / f"{self._prefix}{event_id}.{mark}").touch()

    def forget(self, event_id: str | None = None) -> None:
        """Of one event, or of all."""
        for path in self._own(f"{event_id}.*" if event_id else "*"):
            with suppress(OSError):
                path.unlink()

    def messages(self) -> Iterator[tuple[EventMessage, list[str]]]:
        """The last of each event, with its CAP references."""
        for path in self._own("*.json"):
            with suppress(OSError, ValueError):
                message, *references = path.read_bytes().decode().split("\n")
                yield EventMessage.model_validate_json(message), references

    def marked(self, mark: Mark) -> set[str]:
        return {path.stem.removeprefix(self._prefix) for path in self._own(f"*.{mark}")}

    def _write(self, name: str, content: bytes) -> None:
        with suppress(OSError):
            descriptor, draft = tempfile.mkstemp(prefix=self._prefix, dir=self._memory)
            try:
                with open(descriptor, "wb") as file:
                    file.write(content)
                os.replace(draft, self._memory / f"{self._prefix}{name}")
            except OSError:
                os.unlink(draft)

    def _own(self, pattern: str) -> Iterator[Path]:
        for folder in (self._memory, self._disk):
            with suppress(OSError):
                for path in sorted(folder.glob(self._prefix + pattern)):
                    if path.lstat().st_uid == os.geteuid():  # anyone can write in /dev/shm, and this leads to an alert
                        yield path
