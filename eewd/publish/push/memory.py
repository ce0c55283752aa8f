"""What has been pushed, kept so that the next run does not push it again.

It is noted in memory that outlives the process before a push leaves, and on the disk afterwards.
"""

from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from eewd.publish.crash_notes import CrashNotes
from eewd.publish.push.notices import PushedWarning

FILE_NAME = "pushed.json"


class _Content(BaseModel):
    format: Literal[1] = 1
    revision: int = 0
    sites: dict[str, PushedWarning] = {}


class PushMemory:
    def __init__(self, state_dir: Path) -> None:
        self.path, self._notes, self._revision = state_dir / FILE_NAME, CrashNotes(state_dir), 0

    def recall(self) -> dict[str, PushedWarning]:
        """Nothing from a file that is damaged: a push too many is better than none."""
        found = [_Content()]
        for path in (self.path, *self._notes.pushed()):
            with suppress(OSError, ValueError):
                found.append(_Content.model_validate_json(path.read_bytes()))
        newest = max(found, key=lambda content: content.revision)
        self._revision = newest.revision
        return newest.sites

    def note(self, pushed: dict[str, PushedWarning]) -> bytes:
        """Returns what `store` should be given."""
        self._revision += 1
        content = _Content(revision=self._revision, sites=pushed).model_dump_json().encode()
        self._notes.keep_pushed(content)
        return content


def store(path: Path, content: bytes) -> None:
    """It blocks. A disk that fails is the journal's to report."""
    with suppress(OSError):
        draft = path.with_suffix(".new")
        draft.write_bytes(content)
        draft.replace(path)
