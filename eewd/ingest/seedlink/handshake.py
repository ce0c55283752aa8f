"""The client's side of the handshake. No I/O: it yields commands and is sent the replies."""

import re
from collections.abc import Generator, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from eewd.core.inventory import sensor_of, station_of
from eewd.ingest.seedlink.protocol import V3_SEQUENCES, ProtocolError

# BATCH saves version 3 a round trip for each command, and hides which stations the server refuses.
_LEAST_STATIONS_FOR_BATCH = 50


class Exchange(NamedTuple):
    commands: list[str]
    reply_count: int


@dataclass(slots=True)
class Outcome:
    version: int
    refused: dict[str, str] = field(default_factory=dict)  # NET.STA, and the server's reply
    incomplete: list[str] = field(default_factory=list)  # some of their selectors are refused
    not_resumed: list[str] = field(default_factory=list)


class _StationRequest(NamedTuple):
    station: str
    commands: list[str]  # STATION, each SELECT, DATA
    resumes: bool


def handshake(
    channel_ids: Iterable[str], last_sequences: Mapping[str, int], *, run_ahead: bool
) -> Generator[Exchange, list[str], Outcome]:
    """Everything before END. `last_sequences` holds the last packet of each station that is to be resumed.

    With `run_ahead`, commands to a version 4 server do not wait for the replies to those before them.
    """
    (greeting,) = yield Exchange(["HELLO"], 1)
    if "seedlink" not in greeting.lower():
        raise ProtocolError(f"{greeting[:60]!r} in reply to HELLO")
    yield Exchange([], 1)  # the name of the data centre
    outcome = Outcome(version=3)
    if re.search(r"\bSLPROTO:4\.", greeting) and _accepted((yield Exchange(["SLPROTO 4.0"], 1))[0]):
        outcome.version = 4
    requests = _requests(channel_ids, last_sequences, outcome.version)
    commands = [command for request in requests for command in request.commands]
    may_batch = outcome.version == 3 and len(requests) >= _LEAST_STATIONS_FOR_BATCH
    if outcome.version == 4 and run_ahead:
        replies = iter((yield Exchange(commands, len(commands))))
        for request in requests:
            _judge(request, [next(replies) for _ in request.commands], outcome)
    elif may_batch and _accepted((yield Exchange(["BATCH"], 1))[0]):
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
            outcome.not_resumed.append(request.station)
        else:
            outcome.refused[request.station] = replies[-1]
    elif len({_accepted(reply) for reply in replies[1:-1]}) > 1:  # with no selector accepted, all channels come
        outcome.incomplete.append(request.station)


def _accepted(reply: str) -> bool:
    if not reply.startswith(("OK", "ERROR")):
        raise ProtocolError(f"{reply[:60]!r} where OK or ERROR should be")
    return reply.startswith("OK")


def _requests(channel_ids: Iterable[str], last_sequences: Mapping[str, int], version: int) -> list[_StationRequest]:
    sensors: dict[str, list[str]] = {}
    for channel_id in dict.fromkeys(channel_ids):
        sensors.setdefault(sensor_of(channel_id), []).append(channel_id)
    selectors: dict[str, list[str]] = {}
    for sensor, components in sensors.items():
        patterns = [f"{sensor}?"] if len(components) >= 3 else components
        selectors.setdefault(station_of(sensor), []).extend(_select(pattern, version) for pattern in patterns)
    requests = [
        _StationRequest(
            station,
            [_station(station, version), *selects, _data(last_sequences.get(station), version)],
            resumes=station in last_sequences,
        )
        for station, selects in selectors.items()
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


def _data(last_sequence: int | None, version: int) -> str:
    if last_sequence is None:
        return "DATA"
    return f"DATA {last_sequence + 1}" if version == 4 else f"DATA {(last_sequence + 1) % V3_SEQUENCES:06X}"
