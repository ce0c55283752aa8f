"""A waveform file as blocks that are found now and decoded when a replay reaches them."""

import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple, Protocol

from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.ingest.refusal import MAX_RECORD_BYTES, Refused
from eewd.ingest.waveforms.miniseed import RecordReader

log = logging.getLogger(__name__)

_BLOCK_BYTES = 1 << 14
_WINDOW_BYTES = 1 << 18
_RECORD_START = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]|MS\x03")
_NO_DATA = re.compile(rb"\d{6}(?:[VAST][ *]| {42})")  # SEED's control headers, and its blank records


class Block(NamedTuple):
    start_ns: int  # of its earliest sample
    end_ns: int
    offset: int
    size: int


class WaveformFile(Protocol):
    path: Path
    channel_ids: set[str]
    other_rates_hz: dict[str, float]  # of the channels that are too slow or too fast

    def index(self) -> Iterator[Block]:
        """The blocks that hold usable samples. It fills the attributes, and raises Refused if nothing is readable."""

    def read(self, offset: int, size: int) -> list[Packet]: ...


class MiniseedFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.channel_ids: set[str] = set()
        self.other_rates_hz: dict[str, float] = {}
        self._warned = False

    @staticmethod
    def first_record(head: bytes) -> int | None:
        """Its offset. That is not 0 in a file whose start is damaged, or in full SEED."""
        return _next_record(RecordReader(), head, 0, len(head))

    def index(self) -> Iterator[Block]:
        reader = RecordReader()
        first = last = start_ns = end_ns = 0
        with self.path.open("rb") as file:
            for offset in self._offsets(file, reader):
                if not reader.is_usable():
                    if reader.sample_count:
                        self.other_rates_hz[reader.channel_id] = reader.rate_hz
                    continue
                self.channel_ids.add(reader.channel_id)
                record_end_ns = reader.start_ns + round(reader.sample_count * SECOND_NS / reader.rate_hz)
                if last and offset - first >= _BLOCK_BYTES:
                    yield Block(start_ns, end_ns, first, last - first)
                    last = 0
                if last:
                    start_ns, end_ns = min(start_ns, reader.start_ns), max(end_ns, record_end_ns)
                else:
                    first, start_ns, end_ns = offset, reader.start_ns, record_end_ns
                last = offset + reader.record_bytes
        if last:
            yield Block(start_ns, end_ns, first, last - first)

    def read(self, offset: int, size: int) -> list[Packet]:
        with self.path.open("rb", buffering=0) as file:
            file.seek(offset)
            block = file.read(size)
        reader = RecordReader()
        packets = []
        position = 0
        while (found := _next_record(reader, block, position, len(block))) is not None:
            position = found + reader.record_bytes
            try:
                if reader.is_usable():
                    packets.append(reader.unpack())
            except Refused as refusal:
                self._warn(offset + found, str(refusal))
        return packets

    def _offsets(self, file: BinaryIO, reader: RecordReader) -> Iterator[int]:
        """Where each record starts. `reader` holds its header."""
        file_bytes = os.fstat(file.fileno()).st_size
        base = expected = 0
        while base < file_bytes:
            file.seek(base)
            window = file.read(_WINDOW_BYTES + MAX_RECORD_BYTES)
            position = 0
            while (found := _next_record(reader, window, position, _WINDOW_BYTES)) is not None:
                if base + found != expected and not _is_no_data(file, expected):
                    self._warn(expected, "not a miniSEED record")
                position = found + reader.record_bytes
                expected = base + position
                yield base + found
            base += max(position, _WINDOW_BYTES)
        if not expected and not _is_no_data(file, 0):
            raise Refused("malformed", "it holds no whole miniSEED record and no SAC header")
        if expected < file_bytes and not _is_no_data(file, expected):
            self._warn(expected, "the last record is cut short or damaged")

    def _warn(self, offset: int, fault: str) -> None:
        if not self._warned:
            log.warning("%s, byte %d: %s. Damaged parts of this file are left out.", self.path, offset, fault)
        self._warned = True


def is_seed_volume(head: bytes) -> bool:
    return bool(_NO_DATA.match(head)) and head[6:7] == b"V"


def _is_no_data(file: BinaryIO, offset: int) -> bool:
    return bool(_NO_DATA.match(os.pread(file.fileno(), 48, offset)))


def _next_record(reader: RecordReader, buffer: bytes, position: int, before: int) -> int | None:
    """Reads the first sound header that starts from `position` up to `before`, and says where it is."""
    while position < before and position < len(buffer):
        try:
            reader.read_header(buffer, position)
        except Refused:
            candidate = _RECORD_START.search(buffer, position + 1)
            position = candidate.start() if candidate else before
        else:
            return position
    return None
