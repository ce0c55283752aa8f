"""The files that `stations` names: a file, a folder or a pattern, each of them compressed or not."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Literal

from eewd.core.errors import InputError
from eewd.core.text import decode_chunks, reading

Format = Literal["STATIONXML", "TABLE", "SEED", "XSEED", "RESP", "SCML", "INVENTORYXML"]

_UNPACKERS: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
}
_ARCHIVE_ERRORS = (zipfile.BadZipFile, tarfile.TarError)
_MOST_NESTED = 3
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_XML_ROOTS: dict[str, Format] = {"seiscomp": "SCML", "xseed": "XSEED", "inventory": "INVENTORYXML"}
_XML_ROOT = re.compile(r"<!--.*?-->|<(?:[\w.-]+:)?([A-Za-z][\w.-]*)", re.DOTALL)


@dataclass(frozen=True)
class Source:
    path: Path  # a member of an archive is named as if the archive were a folder
    content: bytes
    named: bool  # by the user, who must hear if it is no metadata; a folder may hold other things

    def chunks(self) -> Iterator[str]:
        return decode_chunks(io.BytesIO(self.content), self.path)

    def format(self) -> Format:
        """By content. Raises InputError for what is empty, or is no text."""
        if re.match(rb"\d{6}V[ *]", self.content):
            return "SEED"
        opening = next(self.chunks(), "").lstrip()
        if not opening:
            raise InputError(f"{self.path} is empty: it must hold StationXML or a station table (CSV).")
        if opening.startswith("<"):
            root = next((match[1] for match in _XML_ROOT.finditer(opening) if match[1]), "")
            return _XML_ROOTS.get(root, "STATIONXML")
        return "RESP" if re.search(r"^B05[02]F\d\d ", opening, re.MULTILINE) else "TABLE"


def read_sources(paths: Sequence[Path]) -> tuple[list[Source], list[InputError]]:
    """The unpacked files, and what is wrong with those of a folder or a pattern that cannot be read."""
    sources: list[Source] = []
    failures = []
    files = {file.resolve(): (file, file == path) for path in paths for file in _files(path)}
    for file, named in files.values():
        try:
            with reading(file):
                sources += _unpacked(Source(file, file.read_bytes(), named), _MOST_NESTED)
        except InputError as error:
            if named:
                raise
            failures.append(error)
    return sources, failures


def _files(path: Path) -> list[Path]:
    if os.path.isdir(path):
        found = glob.glob(os.path.join(glob.escape(str(path)), "**"), recursive=True)
    elif not os.path.lexists(path) and re.search(r"[*?[]", str(path)):
        # The config's own folder may have brackets in its name.
        base = next(parent for parent in path.parents if os.path.isdir(parent))
        found = glob.glob(os.path.join(glob.escape(str(base)), path.relative_to(base)), recursive=True)
    else:
        return [path]
    if files := sorted(Path(name) for name in found if os.path.isfile(name) and not name.endswith("~")):
        return files
    raise InputError(f"{path} matches no file: check the path, or put the station metadata there.")


def _unpacked(source: Source, depth: int) -> list[Source]:
    path, content = source.path, source.content
    if not depth:
        return [source]
    try:
        for mark, unpack in _UNPACKERS.items():
            if content.startswith(mark):
                return _unpacked(Source(path, unpack(content), source.named), depth - 1)
        members = _members(content)
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, *_ARCHIVE_ERRORS) as error:
        raise InputError(f"{path} cannot be unpacked ({error}): download it again.") from None
    if members is None:
        return [source]
    visible = [name for name in sorted(members) if not PurePath(name).name.startswith(".")]
    parts = [Source(path / name.lstrip("/"), members[name], named=False) for name in visible]
    return [each for part in parts for each in _unpacked(part, depth - 1)]


def _members(content: bytes) -> dict[str, bytes] | None:
    if content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if not _WORKBOOK_PARTS.intersection(archive.namelist()):
                return {each.filename: archive.read(each) for each in archive.infolist() if not each.is_dir()}
    elif content[257:262] == b"ustar":
        with tarfile.open(fileobj=io.BytesIO(content)) as tar:
            return {each.name: file.read() for each in tar if each.isfile() and (file := tar.extractfile(each))}
    return None
