"""What a recording's folder says of itself, for people. The engine never sees it."""

import json
import logging
from pathlib import Path

from eewd.core.errors import InputError
from eewd.core.text import read_text
from eewd.dashboard.caption import Caption
from eewd.formats.text import printable
from eewd.ingest.metadata.catalogue import folder_catalogue

log = logging.getLogger(__name__)


def is_synthetic(folder: Path) -> bool:
    return bool(_event_file(folder).get("synthetic"))


def caption_of(folder: Path) -> Caption:
    try:
        catalogue = folder_catalogue(folder) or []
    except InputError as error:
        log.warning("The catalogue's answer is not shown. %s", error)
        catalogue = []
    return Caption(
        title=printable(folder.resolve().name),
        synthetic=is_synthetic(folder),
        credit=printable(str(_event_file(folder).get("credit") or "")),
        catalogue=catalogue,
    )


def _event_file(folder: Path) -> dict[str, object]:
    """Empty unless it is sound: a replay does not need it."""
    try:
        path = next(entry for entry in sorted(folder.iterdir()) if entry.name.lower() == "event.json")
        return {key.lower(): value for key, value in json.loads(read_text(path)).items()}
    except (StopIteration, InputError, ValueError, AttributeError, RecursionError):
        return {}
