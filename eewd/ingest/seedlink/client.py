"""A SeedLink link that looks after itself. Every wait has a deadline, and every failure ends in a new connection."""

import asyncio
import logging
import math
import os
import socket
import ssl
import time
from collections.abc import Callable, Sequence

from eewd.core.inventory import station_of
from eewd.core.listing import name_some
from eewd.core.packet import Packet
from eewd.ingest.refusal import Refused
from eewd.ingest.seedlink.handshake import Outcome, handshake
from eewd.ingest.seedlink.protocol import Data, End, Parser, ProtocolError
from eewd.ingest.waveforms.miniseed import decode_miniseed

log = logging.getLogger(__name__)

CONNECT_SECONDS = 5.0
REPLY_SECONDS = 5.0
KEEPALIVE_SECONDS = 3.0  # without a whole frame, before INFO ID asks for a sign of life
SILENCE_SECONDS = 8.0  # without a whole frame, before the link is taken for dead
NO_DATA_SECONDS = 15.0  # with signs of life and no waveforms, before that is a problem
NO_DATA_RECONNECT_SECONDS = 120.0
RESUME_SECONDS = 30.0  # after a longer outage the backlog is too old to alert on, and would delay live data
FIRST_RETRY_SECONDS = 0.25
LONGEST_RETRY_SECONDS = 5.0

_READ_BYTES = 1 << 14  # about 30 records: as much as is handled before other tasks get their turn
_CHECK_ADDRESS = "Check the host, the port, the firewall and that the server runs."
_CHECK_CODES = "Check that it carries these codes now (slinktool -Q) and lets this host read them."


class _LinkFailure(Exception):
    """What the server did and what to check, as the rest of a sentence that begins with the server's name."""


class SeedLinkClient:
    """`connected` is true from the end of the handshake. `problem` says what is wrong until waveforms flow again.

    `on_refused` gets the reason for each record that is dropped. `poll_seconds` sends INFO ID that often, which makes
    ringserver hand over at once the data that it would hold for up to a second.
    """

    def __init__(
        self,
        host: str,
        port: int,
        channel_ids: Sequence[str],
        on_packet: Callable[[Packet], None],
        on_refused: Callable[[str], None],
        *,
        tls: ssl.SSLContext | None = None,
        poll_seconds: float | None = None,
    ) -> None:
        self.connected = False
        self.problem: str | None = None
        self._host, self._port, self._tls = host, port, tls
        self._on_packet, self._on_refused = on_packet, on_refused
        self._poll_seconds = poll_seconds or math.inf
        self._stations = {channel_id: station_of(channel_id) for channel_id in channel_ids}
        self._last_sequences: dict[str, int] = {}
        self._last_version = 0
        self._run_ahead = True
        self._last_data_at = -math.inf
        self._logged: set[str] = set()  # the kinds of fault that this connection has logged

    async def run(self) -> None:
        """Ends only when cancelled."""
        retry_seconds = FIRST_RETRY_SECONDS
        while True:
            began_at = time.monotonic()
            try:
                await self._session()
            except _LinkFailure as failure:
                self._report(str(failure))
            except ProtocolError as error:
                self._report(f"sent {error}. Check that the port is SeedLink's, and whether it needs TLS.")
            except OSError as error:
                self._report(f"failed: {_explain(error)}")
            except Exception as error:
                log.exception("The link to %s:%d failed unexpectedly", self._host, self._port)
                self._report(f"failed: {error!r}. {_CHECK_ADDRESS}")
            finally:
                self.connected = False
            if self._last_data_at > began_at:
                retry_seconds = FIRST_RETRY_SECONDS
            await asyncio.sleep(retry_seconds)
            retry_seconds = min(2 * retry_seconds, LONGEST_RETRY_SECONDS)

    async def _session(self) -> None:
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                reader, writer = await asyncio.open_connection(
                    self._host, self._port, ssl=self._tls, happy_eyeballs_delay=0.25
                )
        except TimeoutError:
            raise _LinkFailure(f"took no connection in {CONNECT_SECONDS:g} s. {_CHECK_ADDRESS}") from None
        try:
            self._logged.clear()
            if time.monotonic() - self._last_data_at > RESUME_SECONDS:
                self._last_sequences.clear()
            parser = Parser()
            outcome = await self._negotiate(reader, writer, parser)
            refusals = self._review(outcome)
            writer.write(b"END\r\n")
            self.connected = True
            if refusals:
                self._report(refusals)
            await self._stream(reader, writer, parser, refusals)
        finally:
            writer.transport.abort()  # closing politely would wait for a peer that may be gone

    async def _negotiate(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, parser: Parser) -> Outcome:
        steps = handshake(self._stations, self._last_sequences, run_ahead=self._run_ahead)
        exchange, command = next(steps), ""
        while True:
            writer.write("".join(f"{command}\r\n" for command in exchange.commands).encode())
            replies = []
            for index in range(exchange.reply_count):
                command = exchange.commands[index] if exchange.commands else command
                try:
                    replies.append(await self._reply(reader, parser, command))
                except _LinkFailure:
                    # A server may leave the commands after a refused STATION unanswered, and then replies cannot be
                    # matched to commands unless each waits its turn.
                    if any(reply.startswith("ERROR") for reply in replies):
                        self._run_ahead = False
                    raise
            try:
                exchange = steps.send(replies)
            except StopIteration as finished:
                outcome: Outcome = finished.value
                return outcome

    async def _reply(self, reader: asyncio.StreamReader, parser: Parser, command: str) -> str:
        deadline = time.monotonic() + REPLY_SECONDS
        while (line := parser.next_line()) is None:
            if not await _receive(reader, parser, deadline, f"in reply to {command}"):
                raise _LinkFailure(
                    f"did not answer {command} in {REPLY_SECONDS:g} s."
                    " Check that the port is SeedLink's, and whether it needs TLS."
                )
        return line

    def _review(self, outcome: Outcome) -> str | None:
        """What to say of refused stations. Raises if this connection is of no use."""
        changed_version = outcome.version != self._last_version and bool(self._last_sequences)
        self._last_version = outcome.version
        if outcome.not_resumed or changed_version:
            self._last_sequences.clear()
            raise _LinkFailure("cannot resume where the link broke. Live data are asked for instead.")
        if outcome.incomplete:
            log.warning("%s:%d refuses some channels of %s.", self._host, self._port, name_some(outcome.incomplete))
        if not outcome.refused:
            return None
        asked = len(set(self._stations.values()))
        reply = next(iter(outcome.refused.values()))[:80]
        refusals = f"refused {len(outcome.refused)} of {asked} stations, {name_some(outcome.refused)} ({reply})."
        if len(outcome.refused) == asked:
            raise _LinkFailure(f"{refusals} {_CHECK_CODES}")
        return f"{refusals} The rest are in use. {_CHECK_CODES}"

    async def _stream(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, parser: Parser, refusals: str | None
    ) -> None:
        began_at = heard_at = asked_at = time.monotonic()
        flowing = False
        while True:
            ask_at = min(max(heard_at, asked_at) + KEEPALIVE_SECONDS, asked_at + self._poll_seconds)
            await _receive(reader, parser, min(ask_at, heard_at + SILENCE_SECONDS), "while sending data")
            now = time.monotonic()
            while (frame := parser.next_frame()) is not None:
                heard_at = now
                if isinstance(frame, End):
                    raise _LinkFailure(f"ended the transfer of {self._asked()}. {_CHECK_CODES}")
                if isinstance(frame, Data) and self._deliver(frame):
                    self._last_data_at = now
                    if not flowing:
                        flowing = True
                        self._report(refusals)
            dry_seconds = now - max(began_at, self._last_data_at)
            if now - heard_at >= SILENCE_SECONDS or dry_seconds >= NO_DATA_SECONDS:
                flowing = False
                self._face_drought(now - heard_at, dry_seconds, had_data=self._last_data_at >= began_at)
            if now >= ask_at:
                asked_at = now
                # Inside a packet that has stalled, a reply could only be taken for the packet's missing bytes.
                if not parser.inside_frame and not writer.transport.get_write_buffer_size():
                    writer.write(b"INFO ID\r\n")
            await asyncio.sleep(0)  # a read from a full buffer does not yield

    def _face_drought(self, silent_seconds: float, dry_seconds: float, *, had_data: bool) -> None:
        # A server that has lost its numbering may wait for ever for the packet to resume from.
        resumed_in_vain = not had_data and bool(self._last_sequences)
        if resumed_in_vain:
            self._last_sequences.clear()
        if silent_seconds >= SILENCE_SECONDS:
            raise _LinkFailure(
                f"was asked for {self._asked()}, and went silent for {SILENCE_SECONDS:g} s."
                " Check the network and the server's log."
            )
        complaint = f"answers, but has sent no usable data for {self._asked()}. {_CHECK_CODES}"
        if resumed_in_vain or dry_seconds >= NO_DATA_RECONNECT_SECONDS:
            raise _LinkFailure(complaint)
        self._report(complaint)

    def _deliver(self, frame: Data) -> bool:
        """Whether the record held waveforms that were asked for."""
        try:
            packets = decode_miniseed(frame.record)
            for packet in packets:
                station = self._stations.get(packet.channel_id)
                if station is None:
                    raise Refused("unrequested", f"{packet.channel_id} was not asked for")
                self._last_sequences[station] = frame.sequence
                self._on_packet(packet)
        except Refused as refusal:
            if self._is_new(refusal.reason):
                log.warning("%s:%d: %s. Such records are dropped and counted.", self._host, self._port, refusal)
            self._on_refused(refusal.reason)
            return False
        except Exception as error:  # a fault in handling one packet must not cost every station its link
            if self._is_new(type(error).__name__):
                log.exception("A packet from %s:%d could not be handled", self._host, self._port)
            return False
        return bool(packets)

    def _is_new(self, fault: str) -> bool:
        new = fault not in self._logged
        self._logged.add(fault)
        return new

    def _asked(self) -> str:
        return name_some(self._stations) or "no channel"

    def _report(self, complaint: str | None) -> None:
        problem = complaint and f"The SeedLink server {self._host}:{self._port} {complaint}"
        if problem and problem != self.problem:
            log.warning("%s", problem)
        elif not problem:
            log.info("Waveforms are arriving from the SeedLink server %s:%d.", self._host, self._port)
        self.problem = problem


async def _receive(reader: asyncio.StreamReader, parser: Parser, deadline: float, stage: str) -> bool:
    """Feeds the parser one piece, or returns False at the deadline."""
    try:
        async with asyncio.timeout(deadline - time.monotonic()) as timeout:
            piece = await reader.read(_READ_BYTES)
    except TimeoutError:
        if timeout.expired():
            return False
        raise
    if not piece:
        raise _LinkFailure(f"closed the connection {stage}. If it does so again, check its log and its access list.")
    parser.feed(piece)
    return True


def _explain(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}). Check the host name and the CA."
    if isinstance(error, ssl.SSLError):
        return f"TLS did not start ({error.reason}). Check that the port is the one for TLS, usually 18500."
    if isinstance(error, socket.gaierror):
        return f"its name was not found ({error.strerror}). Check the host and DNS."
    return f"{os.strerror(error.errno) if error.errno else str(error) or 'the connection broke'}. {_CHECK_ADDRESS}"
