"""A small SeedLink server on loopback: live data, and a backlog from a short ring."""

import asyncio
import contextlib
import json
import re
import ssl
import time
from collections import deque
from dataclasses import dataclass, field
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from typing import NamedTuple

from pymseed import DataEncoding, MS3Record

from eewd.core.packet import duration_ns
from eewd.core.times import from_datetime
from eewd.ingest.seedlink.protocol import V3_SEQUENCES, V4_HEADER
from eewd.ingest.waveforms.miniseed import RecordReader

_ORGANIZATION = "eewd"
_RING_RECORDS = 1 << 14
_MOST_UNSENT_BYTES = 1 << 26  # a client that falls further behind is dropped
_MOST_COMMAND_BYTES = 256
_FLUSH_SECONDS = 2.0


class _Held(NamedTuple):
    sequence: int
    channel_id: str
    end_ns: int
    record: bytes


@dataclass(slots=True)
class _Selection:
    """What a STATION command and those after it ask for."""

    selectors: list[str] = field(default_factory=list)  # patterns for LOC.CHA
    first_sequence: int | None = None  # of the backlog, if one is wanted
    since_ns: int | None = None

    def wants_backlog(self, held: _Held) -> bool:
        if self.first_sequence is None or held.sequence < self.first_sequence:
            return False
        return self.since_ns is None or held.end_ns > self.since_ns


@dataclass(slots=True, eq=False)
class _Client:
    writer: asyncio.StreamWriter
    version: int = 3
    streaming: bool = False
    subscriptions: dict[str, _Selection] = field(default_factory=dict)  # by pattern for NET.STA
    current: _Selection | None = None

    def subscription(self, channel_id: str) -> _Selection | None:
        network, code, stream = channel_id.split(".", 2)
        station = f"{network}.{code}"
        found = self.subscriptions.get(station) or next(
            (found for pattern, found in self.subscriptions.items() if fnmatchcase(station, pattern)), None
        )
        if found and (not found.selectors or any(fnmatchcase(stream, pattern) for pattern in found.selectors)):
            return found
        return None

    def frame(self, held: _Held) -> bytes:
        sequence, channel_id, _, record = held
        if self.version == 3:
            header = b"SL%06X" % (sequence % V3_SEQUENCES)
        else:
            station = "_".join(channel_id.split(".")[:2]).encode()
            kind = b"3D" if record.startswith(b"MS") else b"2D"
            header = V4_HEADER.pack(b"SE", kind, len(record), sequence, len(station)) + station
        return header + record

    def send(self, frames: list[bytes]) -> None:
        if self.writer.transport.get_write_buffer_size() > _MOST_UNSENT_BYTES:
            self.writer.transport.abort()
        elif not self.writer.is_closing():
            self.writer.write(b"".join(frames))


class SeedLinkServer:
    def __init__(self, *, v3_only: bool = False, tls: ssl.SSLContext | None = None) -> None:
        self.port = 0
        self._v3_only, self._tls = v3_only, tls
        self._software = (
            "SeedLink v3.1 (eewd) :: SLPROTO:3.1" if v3_only else "SeedLink v4.0 (eewd) :: SLPROTO:4.0 SLPROTO:3.1"
        )
        self._listener: asyncio.Server | None = None
        self._clients: dict[_Client, asyncio.Task[None]] = {}
        self._ring: deque[_Held] = deque(maxlen=_RING_RECORDS)
        self._sequence = 0
        self._headers = RecordReader()
        self._handshake_ended = asyncio.Event()

    async def start(self, port: int = 0) -> None:
        """Listens on 127.0.0.1, by default on a free port. After `close` it may start again, with its ring intact."""
        self._listener = await asyncio.start_server(self._accept, "127.0.0.1", port, ssl=self._tls)
        self.port = self._listener.sockets[0].getsockname()[1]

    def publish(self, *records: bytes) -> None:
        """Sends miniSEED records, in one write, to the clients that have asked for them. Raises Refused for others."""
        entries, header = [], self._headers
        for record in records:
            header.read_header(record)
            self._sequence += 1
            end_ns = header.start_ns + (duration_ns(header.sample_count, header.rate_hz) if header.is_usable() else 0)
            entries.append(_Held(self._sequence, header.channel_id, end_ns, record))
        self._ring += entries
        for client in self._clients:
            if client.streaming:
                client.send([client.frame(held) for held in entries if client.subscription(held.channel_id)])

    async def wait_for_client(self) -> None:
        """Returns once a client has finished its handshake, so that it gets whatever is published next."""
        while not any(client.streaming for client in self._clients):
            self._handshake_ended.clear()
            await self._handshake_ended.wait()

    async def close(self) -> None:
        """Gives clients a moment to take what was published, then drops them."""
        if self._listener is not None:
            self._listener.close()
        for client in self._clients:
            client.writer.close()
        if tasks := list(self._clients.values()):
            await asyncio.wait(tasks, timeout=_FLUSH_SECONDS)
            for client in self._clients:
                client.writer.transport.abort()
            await asyncio.wait(tasks)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        client = _Client(writer)
        self._clients[client] = asyncio.create_task(self._serve(client, reader))

    async def _serve(self, client: _Client, reader: asyncio.StreamReader) -> None:
        unfinished = b""
        try:
            with contextlib.suppress(OSError):
                while len(unfinished) <= _MOST_COMMAND_BYTES and (piece := await reader.read(1 << 14)):
                    *lines, unfinished = re.split(rb"[\r\n]", unfinished + piece)
                    for words in filter(None, (line.decode("latin-1").upper().split() for line in lines)):
                        if words[0] == "BYE" or client.writer.is_closing():
                            return
                        self._obey(client, words[0], words[1:])
                    await client.writer.drain()
        finally:
            del self._clients[client]
            client.writer.close()

    def _obey(self, client: _Client, command: str, arguments: list[str]) -> None:
        if command == "INFO":
            client.writer.write(self._info(client.version))
        elif client.streaming:
            return
        elif command == "HELLO":
            client.writer.write(f"{self._software}\r\n{_ORGANIZATION}\r\n".encode())
        elif command == "END":
            self._begin_streaming(client)
        elif self._configure(client, command, arguments):
            client.writer.write(b"OK\r\n")
        else:
            client.writer.write(b"ERROR UNSUPPORTED\r\n" if client.version == 4 else b"ERROR\r\n")

    def _configure(self, client: _Client, command: str, arguments: list[str]) -> bool:
        match client.version, command, arguments:
            case _, "SLPROTO", ["4.0"] if not self._v3_only:
                client.version = 4
            case 4, "USERAGENT", _:
                pass
            case (3, "STATION", [_, _]) | (4, "STATION", [_]):
                pattern = ".".join(reversed(arguments)) if client.version == 3 else arguments[0].replace("_", ".", 1)
                client.current = client.subscriptions.setdefault(pattern, _Selection())
            case 3, "SELECT", [selector] if client.current:
                stream = selector.partition(".")[0]
                location = {"": "*", "??": "*", "--": ""}.get(stream[:-3], stream[:-3])
                client.current.selectors.append(f"{location}.{stream[-3:]}")
            case 4, "SELECT", [selector] if client.current:
                client.current.selectors.append(selector.partition(".")[0].replace("_", ".", 1).replace("_", ""))
            case _, "DATA", [] if client.current:
                pass
            case (3, "TIME", [_]) | (3, "DATA", [_, *_]) | (4, "DATA", [_] | [_, _]) if client.current:
                try:
                    client.current.first_sequence, client.current.since_ns = _start(client.version, command, arguments)
                except (ValueError, TypeError, OverflowError):
                    return False
            case _:
                return False
        return True

    def _begin_streaming(self, client: _Client) -> None:
        if any(selection.first_sequence is not None for selection in client.subscriptions.values()):
            wanted = (
                held for held in self._ring if (it := client.subscription(held.channel_id)) and it.wants_backlog(held)
            )
            client.send([client.frame(held) for held in wanted])
        client.streaming = True
        self._handshake_ended.set()

    def _info(self, version: int) -> bytes:
        """The same short reply to every item. ObsPy's client will not go on unless it lists `multistation`."""
        if version == 4:
            payload = json.dumps({"software": self._software, "organization": _ORGANIZATION}).encode()
            return V4_HEADER.pack(b"SE", b"JI", len(payload), 0, 0) + payload
        record = MS3Record(reclen=512, encoding=DataEncoding.TEXT)
        record.formatversion, record.sourceid, record.starttime = 2, "FDSN:XX_INFO__I_N_F", time.time_ns()
        document = (
            f'<?xml version="1.0"?><seedlink software="{self._software}" organization="{_ORGANIZATION}">'
            '<capability name="multistation"/><capability name="info:id"/></seedlink>'
        )
        return b"SLINFO  " + next(record.generate(document, "t"))


def _start(version: int, command: str, arguments: list[str]) -> tuple[int, int | None]:
    """The first sequence number and the time that DATA or TIME asks for."""
    if command == "TIME":
        year, month, day, hour, minute, second = map(int, arguments[0].split(","))
        return 0, from_datetime(datetime(year, month, day, hour, minute, second, tzinfo=UTC))
    if version == 3:
        return int(arguments[0], 16), None
    since_ns = from_datetime(datetime.fromisoformat(arguments[1])) if arguments[1:] else None
    return 0 if arguments[0] == "ALL" else int(arguments[0]), since_ns
