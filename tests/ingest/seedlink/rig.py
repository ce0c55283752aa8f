"""A client, our server, and a server that misbehaves on request, all on loopback."""

import asyncio
import contextlib
import functools
import json

import pytest

from eewd.ingest.seedlink.client import SeedLinkClient
from eewd.ingest.seedlink.protocol import V4_HEADER
from eewd.ingest.seedlink.server import SeedLinkServer
from tests.ingest.records import miniseed, noise

CHANNELS = ["XX.A.00.HHZ", "XX.B..HHZ", "XX.C..HHZ"]
SOON = 0.05
both_versions = pytest.mark.parametrize("version", [3, 4])


def in_event_loop(test):
    @functools.wraps(test)
    def run(**arguments):
        asyncio.run(asyncio.wait_for(test(**arguments), 20))

    return run


async def until(condition):
    while not condition():  # noqa: ASYNC110 (the client's state is plain attributes)
        await asyncio.sleep(0.002)


@contextlib.asynccontextmanager
async def linked(port, on_packet=None, **options):
    packets, refusals = [], []
    client = SeedLinkClient("127.0.0.1", port, CHANNELS, on_packet or packets.append, refusals.append, **options)
    client.packets, client.refusals = packets, refusals
    task = asyncio.create_task(client.run())
    try:
        yield client
    finally:
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        assert not client.connected


@contextlib.asynccontextmanager
async def served(**options):
    server = SeedLinkServer(**options)
    await server.start()
    try:
        yield server
    finally:
        await server.close()


class Mock:
    """Agrees to everything, except where `replies` has bytes for the start of a command. CLOSE ends those bytes."""

    CLOSE = b"<close>"

    def __init__(self, version, replies):
        self.version, self.replies, self.sessions, self._writers = version, replies, [], []

    def frame(self, sequence, record=None):
        record = record or miniseed(noise(start_s=sequence))
        header = b"SL%06X" % sequence if self.version == 3 else V4_HEADER.pack(b"SE", b"2D", len(record), sequence, 0)
        return header + record

    async def __aenter__(self):
        self._listener = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.port = self._listener.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._listener.close()
        for writer in self._writers:
            writer.transport.abort()

    async def _serve(self, reader, writer):
        self._writers.append(writer)
        self.sessions.append(commands := [])
        usual = {
            "HELLO": f"SeedLink v{self.version}.0 (mock) :: SLPROTO:{self.version}.0\r\nSED\r\n".encode(),
            "END": self.frame(1),
            "INFO": V4_HEADER.pack(b"SE", b"JI", 2, 0, 0) + b"{}" if self.version == 4 else b"ERROR\r\n",
            "": b"OK\r\n",
        }
        with contextlib.suppress(OSError, asyncio.CancelledError):
            while command := (await reader.readline()).decode().strip():
                commands.append(command)
                choices = (*self.replies.items(), *usual.items())
                reply = next(reply for start, reply in choices if command.startswith(start))
                reply = reply(commands) if callable(reply) else reply
                writer.write(reply.removesuffix(self.CLOSE))
                if reply.endswith(self.CLOSE):
                    break
        writer.close()


def says(client, words):
    return lambda: words in (client.problem or "")


def transcript(shared, name):
    lines = (shared / "seedlink-transcripts" / f"{name}.jsonl").read_text().splitlines()
    return [(turn["dir"], bytes.fromhex(turn.get("hex", ""))) for turn in map(json.loads, lines)]
