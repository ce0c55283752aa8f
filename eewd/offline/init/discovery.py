"""Which channels there are around a place: those that a station service describes and a SeedLink server carries."""

import asyncio
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from lxml import etree  # type: ignore[import-untyped]

from eewd.config.model import SeedLink
from eewd.core.errors import InputError
from eewd.core.inventory import station_of
from eewd.core.listing import counted, name_some
from eewd.core.times import SECOND_NS
from eewd.ingest.seedlink.connection import LinkFailure
from eewd.ingest.seedlink.streams import list_streams
from eewd.offline.fetch.client import DataCentre, Failed, TooLarge
from eewd.offline.fetch.replies import Element
from eewd.offline.fetch.selection import TimeSpan, choose_channels, circle, list_channels, parse_stationxml

STALE_NS = 3600 * SECOND_NS
_CHANNELS_A_REQUEST = 150

Say = Callable[[str], None]


@dataclass(frozen=True)
class Discovered:
    metadata_name: str
    metadata: bytes
    servers: list[SeedLink]  # where there are several, each has its `stations`


def discover_network(
    centres: Sequence[DataCentre], servers: Sequence[SeedLink], place: tuple[float, float], radius_km: float, say: Say
) -> Discovered:
    """A station is taken from the first data centre and the first server that have it."""
    depths_m: dict[str, float] = {}
    centre_of: dict[str, DataCentre] = {}
    for centre in centres:
        try:
            listed = list_channels(centre, circle(*place, radius_km), _now())
        except Failed as failure:
            raise InputError(f"{centre.name} gave no list of stations: {failure}. Check it, or try later.") from None
        say(f"{centre.name} describes {counted(len(_stations(listed)), 'station')} within {radius_km:g} km.")
        for channel_id, depth_m in listed.items():
            if centre_of.setdefault(station_of(channel_id), centre) is centre:
                depths_m[channel_id] = depth_m
    if not depths_m:
        raise InputError("There is no open station. Check --place, widen --radius-km, or name another --data-centre.")
    shares = _share_out(depths_m, servers, say)
    chosen = sorted(channel_id for share in shares.values() for channel_id in share)
    if not chosen:
        raise InputError(
            f"No server carries current data of {name_some(sorted(centre_of))}. "
            "Name the --seedlink server of those networks."
        )
    if left_out := sorted(centre_of.keys() - _stations(chosen)):
        say(f"Left out, since no server has their current data: {name_some(left_out)}.")
    asked = {centre: [each for each in chosen if centre_of[station_of(each)] is centre] for centre in centres}
    used = [
        server.model_copy(update={"stations": tuple(sorted(_stations(share))) if len(shares) > 1 else None})
        for server, share in shares.items()
    ]
    return Discovered("stations.xml", fetch_stationxml(asked), used)


def current_channels(server: SeedLink, networks: Collection[str] = ("*",)) -> set[str] | None:
    """None if the server does not tell."""
    try:
        newest_ns = asyncio.run(list_streams(server, networks))
    except LinkFailure as failure:
        raise InputError(f"The SeedLink server {server.address} {failure}") from None
    stale_ns = time.time_ns() - STALE_NS
    return (
        {channel_id for channel_id, end_ns in newest_ns.items() if (end_ns or stale_ns) >= stale_ns}
        if newest_ns
        else None
    )


def fetch_stationxml(asked: dict[DataCentre, list[str]]) -> bytes:
    """The present epochs of those channels, with their responses."""
    roots = []
    for centre, channel_ids in asked.items():
        try:
            for first in range(0, len(channel_ids), _CHANNELS_A_REQUEST):
                roots += _responses(centre, channel_ids[first : first + _CHANNELS_A_REQUEST])
        except Failed as failure:
            raise InputError(f"{centre.name} gave no responses: {failure}. Try again later.") from None
    if not roots:
        wanted = name_some(sorted(_stations([each for channel_ids in asked.values() for each in channel_ids])))
        raise InputError(f"No data centre has a response for {wanted}. Name another --data-centre.")
    for root in roots[1:]:
        roots[0].extend(root.findall("{*}Network"))
    return bytes(etree.tostring(roots[0], xml_declaration=True, encoding="UTF-8"))


def _share_out(depths_m: dict[str, float], servers: Sequence[SeedLink], say: Say) -> dict[SeedLink, list[str]]:
    """A server that gives no list is asked for what no other has."""
    networks = sorted({channel_id.partition(".")[0] for channel_id in depths_m})
    offers = {server: current_channels(server, networks) for server in servers}
    shares: dict[SeedLink, list[str]] = {}
    taken: set[str] = set()
    for server, carried in sorted(offers.items(), key=lambda offer: offer[1] is None):
        free = {each: depth_m for each, depth_m in depths_m.items() if station_of(each) not in taken}
        share = choose_channels(free if carried is None else {each: free[each] for each in free.keys() & carried})
        count = len(_stations(share))
        if carried is None:
            asked = counted(count, "station")
            say(f"{server.address} lists none of their networks' streams, so it is asked for {asked} untried.")
        else:
            say(f"{server.address} has current data of {count}{' more' if taken else ''} of them.")
        taken |= _stations(share)
        if share:
            shares[server] = share
    return shares


def _responses(centre: DataCentre, channel_ids: list[str]) -> list[Element]:
    try:
        root = centre.post("station", ["level=response", *_now().lines(channel_ids)], parse_stationxml)
    except TooLarge:
        if len(channel_ids) == 1:
            raise
        half = len(channel_ids) // 2
        return _responses(centre, channel_ids[:half]) + _responses(centre, channel_ids[half:])
    return [] if root is None else [root]


def _now() -> TimeSpan:
    return TimeSpan(time.time_ns(), time.time_ns() + SECOND_NS)


def _stations(channel_ids: Collection[str]) -> set[str]:
    return set(map(station_of, channel_ids))
