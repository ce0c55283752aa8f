"""A SeedLink link that looks after itself. Every wait has a deadline, and every failure ends in a new connection."""

import asyncio
import logging
import math
import ssl
import time
from collections.abc import Callable, Sequence

from eewd.core.errors import InputError
from eewd.core.inventory import station_of
from eewd.core.listing import counted, name_some
from eewd.core.packet import Packet
from eewd.ingest.refusal import Refused
from eewd.ingest.seedlink.connection import CHECK_ADDRESS, Connection, LinkFailure, connect
from eewd.ingest.seedlink.handshake import Greeting, Outcome, greet, request_streams
from eewd.ingest.seedlink.protocol import Data, End, ErrorReply
from eewd.ingest.waveforms.miniseed import decode_miniseed

log = logging.getLogger(__name__)

KEEPALIVE_SECONDS = 3.0  # without a whole frame, before INFO ID asks for a sign of life
SILENCE_SECONDS = 8.0  # without a whole frame, before the link is taken for dead
NO_DATA_SECONDS = 15.0  # with signs of life and no waveforms, before that is a problem
NO_DATA_RECONNECT_SECONDS = 120.0
RESUME_SECONDS = 30.0  # after a longer outage the backlog is too old to alert on, and would delay live data
FIRST_RETRY_SECONDS = 0.25
LONGEST_RETRY_SECONDS = 5.0

_CHECK_CODES = "Check that it carries these codes now (slinktool -Q) and lets this host read them."
_CHECK_LOGIN = "Check `user` and `password_file`, or `token_file`, under [[seedlink]]."


class SeedLinkClient:
    """`connected` is true from the end of the handshake. `problem` says what is wrong until waveforms flow again.

    `on_refused` gets the reason for each record that is dropped. `poll_seconds` sends INFO ID that often, which makes
    ringserver hand over at once the data that it would hold for up to a second. `login` gives what follows AUTH, anew
    for each connection. `since_ns` begins with the server's backlog from that time, if it has one.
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
        login: Callable[[], str | None] = lambda: None,
        since_ns: int | None = None,
    ) -> None:
        self.connected = False
        self.problem: str | None = None
        self._host, self._port, self._tls, self._login = host, port, tls, login
        self._since_ns, self._made_at = since_ns, time.monotonic()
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
            except LinkFailure as failure:
                self._report(str(failure))
            except InputError as error:
                self._report(f"cannot be given a login. {error}")
            except Exception as error:
                log.exception("The link to %s:%d failed unexpectedly", self._host, self._port)
                self._report(f"failed: {error!r}. {CHECK_ADDRESS}")
            finally:
                self.connected = False
            if self._last_data_at > began_at:
                retry_seconds = FIRST_RETRY_SECONDS
            await asyncio.sleep(retry_seconds)
            retry_seconds = min(2 * retry_seconds, LONGEST_RETRY_SECONDS)

    async def _session(self) -> None:
        login = self._login()
        async with connect(self._host, self._port, self._tls) as connection:
            self._logged.clear()
            if time.monotonic() - self._last_data_at > RESUME_SECONDS:
                self._last_sequences.clear()
            if self._last_sequences or time.monotonic() - self._made_at > RESUME_SECONDS:
                self._since_ns = None
            greeting = await connection.converse(greet(login))
            if greeting.version != self._last_version:  # each numbers the packets in its own way
                self._last_sequences.clear()
                self._last_version = greeting.version
            refusals = self._review(greeting, await self._request(connection, greeting))
            connection.send("END")
            self.connected = True
            if refusals:
                self._report(refusals)
            await self._stream(connection, refusals)

    async def _request(self, connection: Connection, greeting: Greeting) -> Outcome:
        steps = request_streams(
            self._stations, greeting.version, self._last_sequences, since_ns=self._since_ns, run_ahead=self._run_ahead
        )
        try:
            return await connection.converse(steps)
        except Exception as error:
            # Some servers lose commands that run ahead, or leave those after a refused STATION unanswered. If asking
            # in turn fails too, the pace was not the cause.
            self._run_ahead = not connection.running_ahead
            if greeting.login_refusal and isinstance(error, LinkFailure | OSError):
                raise LinkFailure(_refused_login(greeting)) from None
            raise

    def _review(self, greeting: Greeting, outcome: Outcome) -> str | None:
        """What to say of a refused login or refused stations. Raises if this connection is of no use."""
        if outcome.not_resumed:
            self._forget_position()
            reply = _first_reply(outcome.not_resumed)
            raise LinkFailure(f"cannot send what eewd has missed ({reply}). Live data are asked for instead.")
        if outcome.incomplete:
            stations, reply = name_some(outcome.incomplete), _first_reply(outcome.incomplete)
            log.warning("%s:%d refuses some channels of %s (%s).", self._host, self._port, stations, reply)
        refusals = _refused_login(greeting) if greeting.login_refusal else None
        if not outcome.refused:
            return refusals
        asked, reply = len(set(self._stations.values())), _first_reply(outcome.refused)
        share = f"{len(outcome.refused)} of {counted(asked, 'station')}"
        stations = f"refused {share}, {name_some(outcome.refused)} ({reply})."
        refusals = f"{refusals} It {stations}" if refusals else stations
        if len(outcome.refused) == asked:
            raise LinkFailure(f"{refusals} {_cure(reply)}")
        return f"{refusals} The rest are in use. {_cure(reply)}"

    async def _stream(self, connection: Connection, refusals: str | None) -> None:
        began_at = heard_at = asked_at = time.monotonic()
        flowing, parser = False, connection.parser
        while True:
            ask_at = min(max(heard_at, asked_at) + KEEPALIVE_SECONDS, asked_at + self._poll_seconds)
            await connection.receive(min(ask_at, heard_at + SILENCE_SECONDS), "while sending data")
            now = time.monotonic()
            while (frame := parser.next_frame()) is not None:
                heard_at = now
                if isinstance(frame, Data):
                    if self._deliver(frame):
                        self._last_data_at = now
                        if not flowing:
                            flowing = True
                            self._report(refusals)
                elif isinstance(frame, End):
                    if self._last_data_at < began_at:
                        self._forget_position()
                    raise LinkFailure(f"ended the transfer of {self._asked()}{connection.quoted_error}. {_CHECK_CODES}")
                elif isinstance(frame, ErrorReply):
                    connection.last_error = frame.text
                    # Once INFO has been sent, an error may be only the answer to that.
                    if self._last_data_at < began_at and (asked_at == began_at or _is_fatal(frame.text)):
                        self._forget_position()
                        refusal = f"refused the request for {self._asked()} ({frame.text[:200]}). {_cure(frame.text)}"
                        raise LinkFailure(f"{refusals} It {refusal}" if refusals else refusal)
            dry_seconds = now - max(began_at, self._last_data_at)
            if now - heard_at >= SILENCE_SECONDS or dry_seconds >= NO_DATA_SECONDS:
                flowing = False
                self._face_drought(connection, now - heard_at, dry_seconds, had_data=self._last_data_at >= began_at)
            if now >= ask_at:
                asked_at = now
                # Inside a packet that has stalled, a reply could only be taken for the packet's missing bytes.
                if not parser.inside_frame and not connection.backed_up:
                    connection.send("INFO ID")
            await asyncio.sleep(0)  # a read from a full buffer does not yield

    def _face_drought(
        self, connection: Connection, silent_seconds: float, dry_seconds: float, *, had_data: bool
    ) -> None:
        # A server that has lost its numbering may wait for ever for the packet to resume from.
        resumed_in_vain = not had_data and (bool(self._last_sequences) or self._since_ns is not None)
        if resumed_in_vain:
            self._forget_position()
        if silent_seconds >= SILENCE_SECONDS:
            raise LinkFailure(
                f"was asked for {self._asked()}, and went silent for {SILENCE_SECONDS:g} s{connection.quoted_error}."
                " Check the network and the server's log."
            )
        complaint = f"answers, but has sent no usable data for {self._asked()}{connection.quoted_error}. {_CHECK_CODES}"
        if resumed_in_vain or dry_seconds >= NO_DATA_RECONNECT_SECONDS:
            raise LinkFailure(complaint)
        self._report(complaint)

    def _forget_position(self) -> None:
        """The next connection asks for live data."""
        self._last_sequences.clear()
        self._since_ns = None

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


def _first_reply(replies: dict[str, str]) -> str:
    return next(iter(replies.values()))[:200]


def _refused_login(greeting: Greeting) -> str:
    return f"refused the login ({greeting.login_refusal:.200}). {_CHECK_LOGIN}"


def _is_fatal(error: str) -> bool:
    return error.startswith(("ERROR AUTH", "ERROR LIMIT", "ERROR INTERNAL"))


def _cure(error: str) -> str:
    if error.startswith(("ERROR AUTH", "ERROR UNAUTHORIZED")):
        return _CHECK_LOGIN
    if error.startswith(("ERROR LIMIT", "ERROR INTERNAL")):
        return "Check the server's log and limits, or ask it for fewer `stations`."
    return _CHECK_CODES
