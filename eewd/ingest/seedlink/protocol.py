"""What a SeedLink server sends, cut into lines and frames. No I/O.

The result never depends on how the bytes were split, and the parser holds no more than one frame and the last piece.
"""

import json
import re
import struct
from dataclasses import dataclass

from eewd.ingest.refusal import MAX_PAYLOAD_BYTES, MAX_RECORD_BYTES

V4_HEADER = struct.Struct("<2s2sIQB")  # signature, format and subformat, payload bytes, sequence, station id bytes
V3_SEQUENCES = 1 << 24

_V3_HEADER = re.compile(rb"SL(?:([0-9A-Fa-f]{6})|INFO..)", re.DOTALL)
_V3_HEADER_BYTES = 8
_MINISEED3_LENGTHS = struct.Struct("<33xBHI")  # of the identifier, the extra headers and the data
_MINISEED2_HEADER_BYTES = 48
_CLASSIC_RECORD_BYTES = 512
_MAX_LINE_BYTES = 4096


class ProtocolError(Exception):
    """The stream is not SeedLink, or has lost its framing. Only a new connection mends that."""


@dataclass(slots=True)
class Data:
    sequence: int
    record: bytes


@dataclass(slots=True)
class InfoFrame:
    """A reply to INFO, or a packet that is not waveform data: a sign of life, and no state to resume from."""

    payload: bytes = b""  # JSON in version 4, and a miniSEED record of XML in version 3
    continues: bool = False


@dataclass(slots=True)
class ErrorReply:
    """The server's own words, which begin with ERROR."""

    text: str


@dataclass(slots=True)
class End:
    """The server has nothing more to send on this connection."""


Frame = Data | InfoFrame | ErrorReply | End


class Parser:
    def __init__(self) -> None:
        self.max_payload_bytes = MAX_PAYLOAD_BYTES
        self._buffer = b""
        self._position = 0

    def feed(self, piece: bytes) -> None:
        self._buffer = self._buffer[self._position :] + piece
        self._position = 0

    @property
    def inside_frame(self) -> bool:
        return self._position < len(self._buffer)

    def next_line(self) -> str | None:
        """A reply of the handshake, or None until it is whole. An error's own bare CR becomes a space."""
        end = self._buffer.find(b"\n", self._position, self._position + _MAX_LINE_BYTES)
        if end < 0:
            if len(self._buffer) - self._position >= _MAX_LINE_BYTES:
                raise ProtocolError("a reply that never ends")
            return None
        line = self._buffer[self._position : end]
        self._position = end + 1
        return _printable(line)

    def next_frame(self) -> Frame | None:
        """What follows the handshake, or None until it is whole."""
        signature = self._buffer[self._position : self._position + 2]
        if signature == b"SE":
            return self._v4_frame()
        if signature == b"SL":
            return self._v3_frame()
        opening = self._buffer[self._position : self._position + 3]
        if len(opening) < 3:
            return None
        if opening == b"END":
            self._position += len(opening)
            return End()
        if opening == b"OK\r":  # how some servers answer END
            return None if self.next_line() is None else InfoFrame()
        if opening == b"ERR":
            return None if (line := self.next_line()) is None else ErrorReply(line)
        raise ProtocolError(f"{opening!r} where a packet should begin")

    def _v4_frame(self) -> Frame | None:
        buffer, start = self._buffer, self._position + V4_HEADER.size
        if len(buffer) < start:
            return None
        _, kind, payload_bytes, sequence, station_bytes = V4_HEADER.unpack_from(buffer, self._position)
        if payload_bytes > self.max_payload_bytes:
            raise ProtocolError(f"a packet of {payload_bytes} bytes, over the limit of {self.max_payload_bytes}")
        end = start + station_bytes + payload_bytes
        if len(buffer) < end:
            return None
        self._position = end
        payload = buffer[end - payload_bytes : end]
        if kind in (b"2D", b"3D"):
            return Data(sequence, payload)
        return _error_reply(payload) if kind == b"JE" else InfoFrame(payload)

    def _v3_frame(self) -> Frame | None:
        buffer, start = self._buffer, self._position + _V3_HEADER_BYTES
        if len(buffer) < start:
            return None
        header = _V3_HEADER.match(buffer, self._position)
        if header is None:
            raise ProtocolError(f"{buffer[self._position : start]!r} where a packet should begin")
        record_bytes = _record_bytes(buffer, start)
        if record_bytes is None or len(buffer) < start + record_bytes:
            return None
        self._position = start + record_bytes
        record = buffer[start : self._position]
        return Data(int(header[1], 16), record) if header[1] else InfoFrame(record, continues=header[0].endswith(b"*"))


def _printable(text: bytes) -> str:
    return re.sub(rb"[^ -~]", b" ", text).decode().strip()


def _error_reply(payload: bytes) -> ErrorReply:
    try:
        error = json.loads(payload)["error"]
        return ErrorReply(_printable(f"ERROR {error['code']} {error['message']}".encode(errors="replace")))
    except (ValueError, LookupError, TypeError, RecursionError):
        return ErrorReply("ERROR")


def _record_bytes(buffer: bytes, start: int) -> int | None:
    """Version 3 packets carry no length, so it is read from the record. None until enough of that has come."""
    if len(buffer) < start + _MINISEED3_LENGTHS.size:
        return None
    if not buffer.startswith(b"MS\x03", start):
        return _miniseed2_bytes(buffer, start)
    record_bytes: int = _MINISEED3_LENGTHS.size + sum(_MINISEED3_LENGTHS.unpack_from(buffer, start))
    if record_bytes > MAX_RECORD_BYTES:
        raise ProtocolError(f"a record of {record_bytes} bytes, over the limit of {MAX_RECORD_BYTES}")
    return record_bytes


def _miniseed2_bytes(buffer: bytes, start: int) -> int | None:
    if len(buffer) < start + _MINISEED2_HEADER_BYTES:
        return None
    # The first blockette lies within 256 bytes, so its offset shows the byte order even where the date is nonsense.
    pair = "<HH" if buffer[start + 46] else ">HH"
    previous, offset = _MINISEED2_HEADER_BYTES - 1, buffer[start + 46] or buffer[start + 47]
    while previous < offset <= _CLASSIC_RECORD_BYTES - 8:
        if len(buffer) < start + offset + 8:
            return None
        blockette, following = struct.unpack_from(pair, buffer, start + offset)
        if blockette == 1000:
            record_bytes = 1 << buffer[start + offset + 6]
            if offset + 8 <= record_bytes <= MAX_RECORD_BYTES:
                return record_bytes
            break
        previous, offset = offset, following
    return _CLASSIC_RECORD_BYTES  # if that is wrong, the next packet's header shows it
