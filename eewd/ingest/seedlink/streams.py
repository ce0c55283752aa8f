"""Ask a server which channels it carries, with INFO STREAMS."""

import json
import time
from collections.abc import Collection, Iterator
from datetime import UTC, datetime

from lxml import etree  # type: ignore[import-untyped]
from pymseed import MiniSEEDError, MS3Record

from eewd.config.credentials import tls_context
from eewd.config.model import SeedLink
from eewd.core.times import from_datetime
from eewd.ingest.metadata.codes import join_codes
from eewd.ingest.seedlink.connection import Connection, LinkFailure, connect
from eewd.ingest.seedlink.handshake import greet
from eewd.ingest.seedlink.protocol import InfoFrame, ProtocolError

LIST_SECONDS = 120.0
SILENCE_SECONDS = 30.0  # a large server takes a while to make its list
_MOST_BYTES = 1 << 26

_Stream = tuple[str, str, str, str, str]  # the four codes, and the time of its newest sample


async def list_streams(server: SeedLink, networks: Collection[str] = ("*",)) -> dict[str, int | None]:
    """The time of each channel's newest sample, if the server gives it. Empty if the server keeps its list to itself.

    Only version 4 can be asked for some networks alone. Raises LinkFailure.
    """
    async with connect(server.host, server.port, tls_context(server)) as connection:
        connection.parser.max_payload_bytes = _MOST_BYTES
        streams: list[_Stream] = []
        try:
            if (await connection.converse(greet())).version == 4:
                for network in networks:
                    for payload in await _ask(connection, f"INFO STREAMS {network}_*"):
                        streams += _from_json(payload)
            elif records := await _ask(connection, "INFO STREAMS"):
                streams += _from_xml(b"".join(map(_text_of, records)))
            return {channel_id: _time_ns(end) for *codes, end in streams if (channel_id := join_codes(*codes))}
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, etree.Error, MiniSEEDError):
            raise ProtocolError("a list of streams that cannot be read") from None


async def _ask(connection: Connection, command: str) -> list[bytes]:
    """The payloads of the reply; none for an error."""
    connection.send(command)
    payloads: list[bytes] = []
    deadline = time.monotonic() + LIST_SECONDS
    while True:
        while (frame := connection.parser.next_frame()) is not None:
            if not isinstance(frame, InfoFrame):
                return []
            payloads.append(frame.payload)
            if not frame.continues:
                return payloads
        if len(payloads) * 512 > _MOST_BYTES:
            raise ProtocolError("a list of streams that never ends")
        if not await connection.receive(min(deadline, time.monotonic() + SILENCE_SECONDS), "in reply to INFO"):
            raise LinkFailure("did not finish its list of streams. Try again later.")


def _from_json(payload: bytes) -> Iterator[_Stream]:
    for station in json.loads(payload).get("station", ()):
        network, _, code = station["id"].partition("_")
        for stream in station.get("stream", ()):
            if stream.get("subformat", "D") == "D":
                location, *channel = stream["id"].split("_")
                yield network, code, location, "".join(channel), stream.get("end_time", "")


def _text_of(record: bytes) -> bytes:
    return bytes(MS3Record.parse(record, unpack_data=True).datasamples).rstrip(b"\0")


def _from_xml(document: bytes) -> Iterator[_Stream]:
    # Servers put site names in as they are, in any code page.
    root = etree.fromstring(document, etree.XMLParser(resolve_entities=False, recover=True))
    for station in root.iterfind("station"):
        for stream in station.iterfind("stream"):
            if stream.get("type", "D") == "D":
                codes = station.get("network", ""), station.get("name", ""), stream.get("location", "").strip()
                yield *codes, stream.get("seedname", ""), stream.get("end_time", "")


def _time_ns(text: str) -> int | None:
    try:
        return from_datetime(datetime.fromisoformat(text.replace("/", "-")).replace(tzinfo=UTC))  # SeisComP's slashes
    except ValueError:
        return None
