"""An event's replay folder on disk. Everything here blocks, and raises OSError when the disk fails."""

import gzip
import os
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import tomli_w

from eewd import __version__
from eewd.core.messages import EventMessage
from eewd.core.packet import Packet
from eewd.core.settings import EngineSettings
from eewd.core.times import to_ns
from eewd.formats.evidence import Evidence
from eewd.formats.quakeml import to_quakeml
from eewd.ingest.refusal import Refused
from eewd.ingest.waveforms.miniseed import RecordReader
from eewd.profiles.model import Profile
from eewd.recording.writer import RecordingWriter

FOLDER_NAME = "events"
FORMAT = 1
PROTECTED_S = 90 * 86_400  # for this long, only an earthquake as large can take an alert's room

_QUAKEML, _CANCELLED_QUAKEML, _WARNINGS = "quakeml.xml", "cancelled.xml", "warnings.jsonl"
_RECORD_BYTES = 512
_HEADING = f"# eewd saved event, format {FORMAT}"


class MetadataCopy(NamedTuple):
    """The file as it was read: by the time of an event it may have been edited."""

    name: str  # in a replay folder
    gzipped: bytes


@dataclass(frozen=True)
class SavingPlan:
    """Where events are saved, and what goes with their waveforms."""

    events_dir: Path
    room_bytes: int
    channel_ids: frozenset[str]
    settings: EngineSettings
    profile: Profile
    metadata: MetadataCopy


@dataclass
class SavedFolder:
    size_bytes: int = 0
    magnitude: float | None = None  # None if it was cancelled, or saved long ago
    has_warnings: bool = False

    def rank(self, plan: SavingPlan) -> float:
        """The lowest gives up its room first: what warned nobody, then warnings without an alert, then alerts."""
        if self.magnitude is not None and self.magnitude >= plan.settings.alert_magnitude:
            return self.magnitude
        return -1.0 if self.has_warnings else -2.0


def begin(folder: Path, plan: SavingPlan) -> int:
    """Write all that a replay needs besides waveforms, and nothing of the links. Returns the bytes written.

    The folder appears whole or not at all.
    """
    settings = plan.settings.model_dump(mode="json", include=set(EngineSettings.model_fields), exclude_none=True)
    config = tomli_w.dumps(settings | {"profile": "profile.toml"})
    files = {
        "eewd.toml": f"{_HEADING}, by eewd {__version__}\n{config}".encode(),
        "profile.toml": tomli_w.dumps(plan.profile.model_dump(mode="json", exclude_none=True)).encode(),
        plan.metadata.name: gzip.decompress(plan.metadata.gzipped),
    }
    remove(draft := folder.with_name(f".{folder.name}.unfinished"))
    try:
        writer = RecordingWriter.create(draft)
        written_bytes = sum(writer.add_file(name, content) for name, content in files.items())
        draft.rename(folder)
    finally:
        remove(draft)
    return written_bytes


def resume(folder: Path) -> dict[str, int]:
    """Where each channel's waveforms end. What a crash tore off in mid-write is removed, so that more can follow."""
    ends_ns, reader = dict[str, int](), RecordReader()
    for path in folder.glob("waveforms/*.mseed"):
        content, offset = path.read_bytes(), 0
        with suppress(Refused):
            while offset < len(content):
                reader.read_header(content, offset)
                offset += reader.record_bytes
                if reader.is_usable():
                    ends_ns[reader.channel_id] = reader.start_ns + to_ns(reader.sample_count / reader.rate_hz)
        if 0 < len(content) - offset < _RECORD_BYTES:
            os.truncate(path, offset)
    if (path := folder / _WARNINGS).exists():
        os.truncate(path, path.read_bytes().rfind(b"\n") + 1)
    return ends_ns


def add_waveforms(folder: Path, packets: Iterable[Packet]) -> int:
    return sum(map(RecordingWriter(folder).add_packet, packets))


def add_warnings(folder: Path, messages: Iterable[str]) -> int:
    with (folder / _WARNINGS).open("ab") as file:
        return file.write("".join(f"{message}\n" for message in messages).encode())


def set_quakeml(folder: Path, last: EventMessage, evidence: Evidence | None) -> int:
    """Returns how much the folder grew. A cancelled event's has another name, so that no catalogue takes it in."""
    paths = [folder / _QUAKEML, folder / _CANCELLED_QUAKEML]
    before_bytes, draft = sum(path.stat().st_size for path in paths if path.exists()), folder / ".quakeml.unfinished"
    written_bytes = draft.write_bytes(to_quakeml(last, evidence))
    draft.replace(paths.pop(last.status == "cancel"))
    paths[0].unlink(missing_ok=True)
    return written_bytes - before_bytes


def saved_folders(events_dir: Path) -> dict[Path, SavedFolder]:
    """Those that eewd saved, oldest first. What others have put beside them is not eewd's to remove."""
    ours = [path for path in events_dir.glob("*/eewd.toml") if path.read_bytes().startswith(_HEADING.encode())]
    ours.sort(key=lambda path: path.stat().st_mtime_ns)
    return {
        folder: SavedFolder(
            sum(file.lstat().st_size for file in folder.rglob("*")), _magnitude(folder), _is_recent(folder / _WARNINGS)
        )
        for folder in (path.parent for path in ours)
    }


def _is_recent(path: Path) -> bool:
    return path.exists() and time.time() - path.stat().st_mtime <= PROTECTED_S


def _magnitude(folder: Path) -> float | None:
    """The document is read no further than its magnitude, which comes before the evidence."""
    with suppress(OSError, ValueError, ElementTree.ParseError), (path := folder / _QUAKEML).open("rb") as file:
        for _, element in ElementTree.iterparse(file) if _is_recent(path) else ():
            if element.tag.endswith("}mag"):
                return float(element.findtext("{*}value") or "")
    return None


def remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
