"""The client's side of the handshake. No I/O: it yields commands and is sent the replies."""

import math
import re
from collections.abc import Generator, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from eewd.core.inventory import sensor_of, station_of
from eewd.core.times import SECOND_NS, to_datetime
from eewd.ingest.seedlink.protocol import V3_SEQUENCES, ProtocolError

# On one connection. Past 998, ringserver 2020.075 silently serves only those, and 4.4.1 soon serves none.
MOST_SELECTORS = 800
# BATCH spares the round trips where commands cannot run ahead, but hides which stations the server refuses.
_LEAST_STATIONS_FOR_BATCH = 10


class Exchange(NamedTuple):
    commands: list[str]
    reply_count: int


class Greeting(NamedTuple):
    version: int
    login_refusal: str | None = None


@dataclass(slots=True)
class Outcome:
    refused: dict[str, str] = field(default_factory=dict)  # NET.STA, and the server's reply
    incomplete: dict[str, str] = field(default_factory=dict)  # some of their selectors are refused
    not_resumed: dict[str, str] = field(default_factory=dict)


class _StationRequest(NamedTuple):
    station: str
    commands: list[str]  # STATION, each SELECT, DATA or TIME
    resumes: bool


def split_request(channel_ids: Iterable[str]) -> list[list[str]]:
    """The channels of each connection: as few connections as will do, evenly loaded, with no station on two."""
    channel_ids = sorted(channel_ids)
    patterns = _patterns(channel_ids)
    total = sum(map(len, patterns.values()))
    room = max(1, MOST_SELECTORS + 1 - max(map(len, patterns.values())))  # the last station may overhang its share
    count = 1 if total <= MOST_SELECTORS else math.ceil(total / room)
    connection_of, before = {}, 0
    for station, selectors in patterns.items():
        connection_of[station] = before * count // total
        before += len(selectors)
    shares: dict[int, list[str]] = {}
    for channel_id in channel_ids:
        shares.setdefault(connection_of[station_of(channel_id)], []).append(channel_id)
    return list(shares.values())


def greet(login: str | None = None) -> Generator[Exchange, list[str], Greeting]:
    """Agrees on a version. `login` is what follows AUTH."""
    (software,) = yield Exchange(["HELLO"], 1)
    if software.startswith("ERROR") or "seedlink" not in software.lower():
        raise ProtocolError(f"{software[:120]!r} in reply to HELLO")
    yield Exchange([], 1)  # the name of the data centre
    if re.search(r"\bSLPROTO:4\.", software) and _accepted((yield Exchange(["SLPROTO 4.0"], 1))[0]):
        if login is None:
            return Greeting(4)
        (reply,) = yield Exchange([f"AUTH {login}"], 1)
        if reply.startswith("OK"):
            return Greeting(4)
        # A server that does not know the command may quote it, whole or cut short.
        kind, *_, secret = login.split()
        return Greeting(4, re.sub(rf"(AUTH {kind}) (?!requires).*", r"\1", reply).replace(secret, "...") or "no reason")
    if "CAP" in software.split():
        yield Exchange(["CAPABILITIES EXTREPLY"], 1)  # or version 3 gives no reason for an error
    return Greeting(3, login and "it speaks only version 3, which has no login")


def request_streams(
    channel_ids: Iterable[str],
    version: int,
    last_sequences: Mapping[str, int],
    *,
    since_ns: int | None = None,
    run_ahead: bool = True,
) -> Generator[Exchange, list[str], Outcome]:
    """Everything between the greeting and END.

    `last_sequences` holds the last packet of each station that is to be resumed. With `since_ns`, every station
    begins at that time instead. With `run_ahead`, commands do not wait for the replies to those before them.
    """
    outcome, requests = Outcome(), _requests(channel_ids, version, last_sequences, since_ns)
    commands = [command for request in requests for command in request.commands]
    # A lone station on version 3 is likely a datalogger's own small server, and has little to gain.
    if run_ahead and (version == 4 or len(requests) > 1):
        replies = iter((yield Exchange(commands, len(commands))))
        for request in requests:
            _judge(request, [next(replies) for _ in request.commands], outcome)
    elif version == 3 and len(requests) >= _LEAST_STATIONS_FOR_BATCH and _accepted((yield Exchange(["BATCH"], 1))[0]):
        yield Exchange(commands, 0)
    else:
        for request in requests:
            _judge(request, (yield from _one_by_one(request)), outcome)
    return outcome


def _one_by_one(request: _StationRequest) -> Generator[Exchange, list[str], list[str]]:
    replies: list[str] = []
    for command in request.commands:
        replies += yield Exchange([command], 1)
        if not _accepted(replies[0]):
            break
    return replies


def _judge(request: _StationRequest, replies: list[str], outcome: Outcome) -> None:
    if not _accepted(replies[0]):
        outcome.refused[request.station] = replies[0]
    elif not _accepted(replies[-1]):
        if request.resumes:
            outcome.not_resumed[request.station] = replies[-1]
        else:
            outcome.refused[request.station] = replies[-1]
    elif len({_accepted(reply) for reply in replies[1:-1]}) > 1:  # with no selector accepted, all channels come
        outcome.incomplete[request.station] = next(reply for reply in replies if not _accepted(reply))


def _accepted(reply: str) -> bool:
    if not reply.startswith(("OK", "ERROR")):
        raise ProtocolError(f"{reply[:60]!r} where OK or ERROR should be")
    return reply.startswith("OK")


def _patterns(channel_ids: Iterable[str]) -> dict[str, list[str]]:
    """One for each SELECT, by station."""
    sensors: dict[str, list[str]] = {}
    for channel_id in dict.fromkeys(channel_ids):
        sensors.setdefault(sensor_of(channel_id), []).append(channel_id)
    patterns: dict[str, list[str]] = {}
    for sensor, components in sensors.items():
        patterns.setdefault(station_of(components[0]), []).extend(
            [f"{sensor}?"] if len(components) >= 3 else components
        )
    return patterns


def _requests(
    channel_ids: Iterable[str], version: int, last_sequences: Mapping[str, int], since_ns: int | None
) -> list[_StationRequest]:
    requests = [
        _StationRequest(
            station,
            [
                _station(station, version),
                *(_select(pattern, version) for pattern in patterns),
                _data(last_sequences.get(station), since_ns, version),
            ],
            resumes=since_ns is not None or station in last_sequences,
        )
        for station, patterns in _patterns(channel_ids).items()
    ]
    # Commands that run ahead of a refused STATION may fall to the station before it. A refused station has never
    # sent data, so with those first no station that resumes can have its DATA overwritten.
    return sorted(requests, key=lambda request: request.resumes)


def _station(station: str, version: int) -> str:
    network, code = station.split(".")
    return f"STATION {network}_{code}" if version == 4 else f"STATION {code} {network}"


def _select(pattern: str, version: int) -> str:
    _, _, location, channel = pattern.split(".")
    if version == 4:
        return f"SELECT {location}_{'_'.join(channel)}"
    # Version 3 has no portable way to name a location that is not two characters, so those ask for any.
    return f"SELECT {location if len(location) == 2 else ''}{channel}.D"


def _data(last_sequence: int | None, since_ns: int | None, version: int) -> str:
    if since_ns is not None:
        since = to_datetime(since_ns - since_ns % SECOND_NS)
        return f"DATA ALL {since:%Y-%m-%dT%H:%M:%SZ}" if version == 4 else f"TIME {since:%Y,%m,%d,%H,%M,%S}"
    if last_sequence is None:
        return "DATA"
    return f"DATA {last_sequence + 1}" if version == 4 else f"DATA {(last_sequence + 1) % V3_SEQUENCES:06X}"
