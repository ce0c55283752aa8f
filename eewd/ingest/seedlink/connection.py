"""One TCP connection to a SeedLink server. Every wait has a deadline, and every failure says what to check."""

import asyncio
import os
import socket
import ssl
import time
from collections.abc import AsyncIterator, Generator
from contextlib import asynccontextmanager
from typing import TypeVar

from eewd.ingest.seedlink.handshake import Exchange
from eewd.ingest.seedlink.protocol import Parser, ProtocolError

CONNECT_SECONDS = 5.0
REPLY_SECONDS = 5.0
CHECK_ADDRESS = "Check the host, the port, the firewall and that the server runs."

_CHECK_PORT = "Check that the port is SeedLink's, and whether it needs TLS."
_READ_BYTES = 1 << 14  # about 30 records: as much as is handled before other tasks get their turn

Result = TypeVar("Result")


class LinkFailure(Exception):
    """What the server did and what to check, as the rest of a sentence that begins with the server's name."""


class Connection:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.parser = Parser()
        self.running_ahead = False  # commands are under way that did not wait for the replies to those before
        self.last_error = ""  # the server's own words, which a failure quotes
        self._reader, self._writer = reader, writer

    @property
    def backed_up(self) -> bool:
        return bool(self._writer.transport.get_write_buffer_size())

    def send(self, *commands: str) -> None:
        self._writer.write("".join(f"{command}\r\n" for command in commands).encode())

    async def converse(self, steps: Generator[Exchange, list[str], Result]) -> Result:
        """Sends each exchange's commands, and hands their replies back."""
        exchange, verb = next(steps), ""
        while True:
            self.send(*exchange.commands)
            self.running_ahead = exchange.reply_count > 1
            replies = []
            for index in range(exchange.reply_count):
                verb = exchange.commands[index].split()[0] if exchange.commands else verb  # never AUTH's secret
                replies.append(await self._reply(verb))
                if replies[-1].startswith("ERROR") and verb != "AUTH":
                    self.last_error = replies[-1]
            try:
                exchange = steps.send(replies)
            except StopIteration as finished:
                self.running_ahead, self.last_error = False, ""
                result: Result = finished.value
                return result

    async def receive(self, deadline: float, stage: str) -> bool:
        """Feeds the parser one piece, or returns False at the deadline."""
        try:
            async with asyncio.timeout(deadline - time.monotonic()) as timeout:
                piece = await self._reader.read(_READ_BYTES)
        except TimeoutError:
            if timeout.expired():
                return False
            raise
        if not piece:
            raise LinkFailure(
                f"closed the connection {stage}{self.quoted_error}."
                " If it does so again, check its log and its access list."
            )
        self.parser.feed(piece)
        return True

    @property
    def quoted_error(self) -> str:
        """A bare ERROR tells nothing: it is also how a server without INFO answers that."""
        return f' (it said "{self.last_error[:200]}")' if self.last_error.removeprefix("ERROR") else ""

    async def _reply(self, verb: str) -> str:
        deadline = time.monotonic() + REPLY_SECONDS
        while (line := self.parser.next_line()) is None:
            if not await self.receive(deadline, f"in reply to {verb}"):
                raise LinkFailure(f"did not answer {verb} in {REPLY_SECONDS:g} s{self.quoted_error}. {_CHECK_PORT}")
        return line


@asynccontextmanager
async def connect(host: str, port: int, tls: ssl.SSLContext | None) -> AsyncIterator[Connection]:
    """Whatever the network or the server does wrong, here or in the block, is raised as a LinkFailure."""
    try:
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                reader, writer = await asyncio.open_connection(host, port, ssl=tls, happy_eyeballs_delay=0.25)
        except TimeoutError:
            raise LinkFailure(f"took no connection in {CONNECT_SECONDS:g} s. {CHECK_ADDRESS}") from None
        try:
            yield Connection(reader, writer)
        finally:
            writer.transport.abort()  # closing politely would wait for a peer that may be gone
    except ProtocolError as error:
        raise LinkFailure(f"sent {error}. {_CHECK_PORT}") from None
    except OSError as error:
        raise LinkFailure(f"failed: {_explain(error)}") from None


def _explain(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}). Check the host name and the CA."
    if isinstance(error, ssl.SSLError):
        return f"TLS did not start ({error.reason}). Check that the port is the one for TLS, usually 18500."
    if isinstance(error, socket.gaierror):
        return f"its name was not found ({error.strerror}). Check the host and DNS."
    return f"{os.strerror(error.errno) if error.errno else str(error) or 'the connection broke'}. {CHECK_ADDRESS}"
