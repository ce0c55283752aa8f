"""An event's replay folder on disk. Everything here blocks, and raises OSError when the disk fails."""

import gzip
import shutil
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import tomli_w

from eewd import __version__
from eewd.core.messages import EventMessage
from eewd.core.packet import Packet
from eewd.core.settings import EngineSettings
from eewd.formats.quakeml import to_quakeml
from eewd.profiles.model import Profile
from eewd.recording.writer import RecordingWriter

FOLDER_NAME = "events"
FORMAT = 1
PROTECTED_S = 90 * 86_400  # for this long, only an earthquake as large can take an alert's room

_QUAKEML = "quakeml.xml"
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


def begin(folder: Path, plan: SavingPlan) -> int:
    """Write all that a replay needs besides waveforms, and nothing of the links. Returns the bytes written."""
    settings = plan.settings.model_dump(mode="json", include=set(EngineSettings.model_fields), exclude_none=True)
    config = tomli_w.dumps(settings | {"profile": "profile.toml"})
    files = {
        "eewd.toml": f"{_HEADING}, by eewd {__version__}\n{config}".encode(),
        "profile.toml": tomli_w.dumps(plan.profile.model_dump(mode="json", exclude_none=True)).encode(),
        plan.metadata.name: gzip.decompress(plan.metadata.gzipped),
    }
    writer = RecordingWriter.create(folder)
    return sum(writer.add_file(name, content) for name, content in files.items())


def add_waveforms(folder: Path, packets: Iterable[Packet]) -> int:
    return sum(map(RecordingWriter(folder).add_packet, packets))


def set_quakeml(folder: Path, last: EventMessage) -> int:
    """Returns how much the folder grew. A cancelled event has none."""
    path = folder / _QUAKEML
    before_bytes = path.stat().st_size if path.exists() else 0
    if last.status == "cancel":
        path.unlink(missing_ok=True)
        return -before_bytes
    return RecordingWriter(folder).add_file(_QUAKEML, to_quakeml(last)) - before_bytes


def saved_folders(events_dir: Path) -> dict[Path, SavedFolder]:
    """Those that eewd saved, oldest first. What others have put beside them is not eewd's to remove."""
    ours = [path for path in events_dir.glob("*/eewd.toml") if path.read_bytes().startswith(_HEADING.encode())]
    ours.sort(key=lambda path: path.stat().st_mtime_ns)
    return {
        path.parent: SavedFolder(sum(file.lstat().st_size for file in path.parent.rglob("*")), _magnitude(path.parent))
        for path in ours
    }


def _magnitude(folder: Path) -> float | None:
    try:
        if time.time() - (path := folder / _QUAKEML).stat().st_mtime > PROTECTED_S:
            return None
        return float(ElementTree.parse(path).findtext(".//{*}mag/{*}value") or "")
    except (OSError, ValueError, ElementTree.ParseError):
        return None


def remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
