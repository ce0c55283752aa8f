"""Find the files, and tell their formats from their content."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from eewd.core.errors import InputError
from eewd.core.listing import name_some
from eewd.core.text import read_chunks, read_text
from eewd.ingest.waveforms.sac import SacFile
from eewd.ingest.waveforms.waveform_file import MiniseedFile
from eewd.offline.importing import afad, csmnc, cwa, dyna, knet, openeew, sac
from eewd.offline.importing.record import Record
from eewd.offline.importing.text_file import search
from eewd.offline.importing.volumes import cosmos, csmip, geonet

_HEAD = 8192  # bytes or characters: more than any header
_KNOWN = "eewd imports CSMNC, AFAD, DYNA, CWA, K-NET, KiK-net, GeoNet, COSMOS, CSMIP, SAC and OpenEEW files, unpacked."


@dataclass
class Sources:
    readers: dict[Path, Callable[[], list[Record]]] = field(default_factory=dict)
    openeew: list[Path] = field(default_factory=list)
    strays: list[str] = field(default_factory=list)


def find_sources(paths: Iterable[Path]) -> Sources:
    """A file that is named must be of a known format. One inside a named folder need not."""
    sources = Sources()
    for path in paths:
        if not path.is_dir():
            _add(sources, path)
            continue
        for inner in sorted(path.rglob("*")):
            if inner.is_file() and not any(part.startswith(".") for part in inner.relative_to(path).parts):
                try:
                    _add(sources, inner)
                except InputError:
                    sources.strays.append(repr(inner.name))
    if not sources.readers and not sources.openeew:
        skipped = f" (skipped: {name_some(sources.strays)})" if sources.strays else ""
        raise InputError(f"There is nothing to import{skipped}. {_KNOWN}")
    return sources


def _add(sources: Sources, path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path} {'is not a regular file' if path.exists() else 'does not exist'}: check the path.")
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if MiniseedFile.first_record(head) == 0:
        raise InputError(f"{path} is miniSEED, which needs no import: put it in waveforms/, beside a stations.xml.")
    if SacFile.recognises(head):
        sources.readers[path] = lambda: [sac.read(path)]
        return
    try:
        opening = next(read_chunks(path), "")[:_HEAD]
    except InputError:
        opening = ""
    if single := next((each for each in (csmnc, afad, dyna, cwa, knet) if search(each.SIGNATURE, opening)), None):
        sources.readers[path] = lambda: [single.read(path, read_text(path))]
    elif volume := next((each for each in (geonet, cosmos, csmip) if search(each.SIGNATURE, opening)), None):
        sources.readers[path] = lambda: volume.read(path, read_text(path))
    elif search(openeew.SIGNATURE, opening):
        sources.openeew.append(path)
    else:
        raise InputError(f"{path} is in no known format. {_KNOWN}")
