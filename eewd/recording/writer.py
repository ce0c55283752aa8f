"""Write the files of a recording. A new one appears whole or not at all."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from eewd.core.errors import InputError
from eewd.core.packet import Packet
from eewd.ingest.waveforms.miniseed import encode_miniseed

_DRAFT = ".unfinished"
_FITS_MINISEED_2 = re.compile(r"[^.]{0,2}\.[^.]{1,5}\.[^.]{0,2}\.[^.]{3}")


class RecordingWriter:
    """Each `add_` returns the bytes that it wrote."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    def create(cls, folder: Path) -> Self:
        (folder / "waveforms").mkdir(parents=True)
        return cls(folder)

    def add_packet(self, packet: Packet) -> int:
        version = 2 if _FITS_MINISEED_2.fullmatch(packet.channel_id) else 3  # more tools read the older one
        return self.add_records(packet.channel_id, b"".join(encode_miniseed(packet, version=version)))

    def add_records(self, channel_id: str, miniseed: bytes) -> int:
        """`channel_id` has been through `join_codes`, so it is safe as a file name."""
        with (self.folder / "waveforms" / f"{channel_id.lstrip('.')}.mseed").open("ab") as file:
            return file.write(miniseed)

    def add_file(self, name: str, content: bytes) -> int:
        return (self.folder / name).write_bytes(content)


@contextmanager
def new_recording(folder: Path) -> Iterator[RecordingWriter]:
    """`folder` must be new or empty, and is left as it was if the block fails."""
    made = _claim(folder)
    unfinished = folder / _DRAFT
    try:
        yield RecordingWriter.create(unfinished)
        # Nothing replays without waveforms/, so it moves last.
        for entry in sorted(unfinished.iterdir(), key=Path.is_dir):
            if (folder / entry.name).exists():
                raise InputError(f"{folder / entry.name} appeared in the meantime, and is kept. Name a new folder.")
            entry.rename(folder / entry.name)
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)
        for parent in made:
            with suppress(OSError):  # only an empty one goes
                parent.rmdir()


def _claim(folder: Path) -> list[Path]:
    """Returns the folders that it made, innermost first."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Name a new folder for the recording.")
        if (folder / _DRAFT).exists():
            raise InputError(f"{folder} is being written, or was left unfinished. Remove it, or name a new folder.")
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder} is not empty, and eewd overwrites nothing. Name a new folder.")
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        (folder / _DRAFT).mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}). Name a folder that can.") from None
    return made
