"""Match the stations that a config names with those of the metadata."""

import difflib
from collections.abc import Collection

from eewd.config.model import Config, SeedLink
from eewd.core.errors import InputError
from eewd.core.inventory import Inventory, station_of
from eewd.core.listing import name_some


def channels_in_use(config: Config, inventory: Inventory, now_ns: int) -> frozenset[str]:
    """The channels that can still send data."""
    known = inventory.stations
    _check_known("exclude_stations", config.exclude_stations, known, config)
    excluded = _upper(config.exclude_stations)
    channel_ids = frozenset(
        channel.channel_id
        for channel in inventory.channels
        if channel.end_ns > now_ns and station_of(channel.channel_id).upper() not in excluded
    )
    if not channel_ids:
        raise InputError(
            f"Every channel in {config.stations_named} is excluded or has an end date in the past."
            " Use current metadata."
        )
    _check_known("datacast.station", [shake.station for shake in config.datacast], known, config)
    for gateway in config.gateways:
        _check_known("gateways.stations", gateway.stations, known, config)
    for link in config.seedlink:
        _check_known("seedlink.stations", link.stations or (), known, config)
        if not channels_of(link, channel_ids):
            raise InputError(f"Every station of the SeedLink server {link.address} is excluded or closed. Remove it.")
    return channel_ids


def channels_of(link: SeedLink, channel_ids: frozenset[str]) -> list[str]:
    wanted = _upper(link.stations or ())
    return sorted(each for each in channel_ids if not wanted or station_of(each).upper() in wanted)


def senders_of(config: Config, inventory: Inventory, in_use: Collection[str]) -> dict[str, frozenset[str]]:
    """The stations that each MQTT sender may carry, of the senders that carry any of those in use."""
    spelt = {station.upper(): station for station in inventory.stations}
    senders: dict[str, set[str]] = {}
    for gateway in config.gateways:
        senders.setdefault(gateway.name, set()).update(spelt[station] for station in _upper(gateway.stations))
    for station in set(spelt.values()).difference(*senders.values()):
        senders.setdefault(station.replace(".", "_"), set()).add(station)
    return {name: frozenset(own) for name, own in senders.items() if any(station in in_use for station in own)}


def _upper(stations: Collection[str]) -> set[str]:
    return {station.upper() for station in stations}


def _check_known(key: str, stations: Collection[str], known: set[str], config: Config) -> None:
    known_upper = _upper(known)
    for station in stations:
        if station.upper() not in known_upper:
            close = difflib.get_close_matches(station.upper(), known, n=1)
            cure = f"Did you mean {close[0]}?" if close else f"It holds {name_some(sorted(known))}."
            raise InputError(f"`{key}` names {station}, which is not in {config.stations_named}. {cure}")
