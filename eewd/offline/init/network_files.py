"""From what was discovered to the files of a network, and a report of what it could do."""

import asyncio
import statistics
import tempfile
import time
from pathlib import Path

from eewd.config.model import Config
from eewd.core.errors import InputError
from eewd.core.inventory import Channel, station_of
from eewd.core.listing import counted, name_some, some_of
from eewd.core.timeliness import MAX_DELAY_NS, TOLERATED_LEAD_NS
from eewd.core.times import SECOND_NS
from eewd.ingest.metadata.load import load_inventory
from eewd.network.location.travel_times import TravelTimes
from eewd.offline.init import listening
from eewd.offline.init.config_file import config_text
from eewd.offline.init.coverage import StationDelay, coverage_of, describe
from eewd.offline.init.coverage_map import coverage_png
from eewd.offline.init.discovery import Discovered, Say
from eewd.service.setup import SMALLEST_NETWORK

CONFIG_NAME, MAP_NAME = "eewd.toml", "coverage.png"
ASSUMED_LATENCY_S = 3.0


def check_vacant(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    for name in (CONFIG_NAME, "stations.xml", "stations.csv", MAP_NAME):
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists, and eewd overwrites nothing. Move it, or name another folder.")


def network_files(
    found: Discovered, place: tuple[float, float] | None, radius_km: float, *, is_shake: bool, say: Say
) -> dict[str, bytes]:
    """Their contents, by name. Without a `place`, it is the first station's."""
    verticals, defaults = _verticals(found), Config()
    positions = {station_of(channel.channel_id): (channel.latitude, channel.longitude) for channel in verticals}
    place = place or next(iter(positions.values()))
    needed = 1 if len(positions) < SMALLEST_NETWORK else min(len(positions), defaults.min_stations)
    latencies_s, basis = _latencies_s(found, verticals, say)
    files = {
        found.metadata_name: found.metadata,
        CONFIG_NAME: config_text(found, place, needed, min(positions) if is_shake else None).encode(),
    }
    if needed == 1:
        say(f"It takes {SMALLEST_NETWORK} stations to locate an earthquake, so the alerts are on-site ones.")
    if len(latencies_s) < needed:
        usable = counted(len(latencies_s), "is", "are")
        say(f"An alert needs {counted(needed, 'station')}, and {usable} of use now, so there is no map.")
        return files
    stations = [StationDelay(*positions[station], latency_s) for station, latency_s in latencies_s.items()]
    crust = defaults.load_profile().crust
    coverage = coverage_of(stations, needed, place, radius_km, TravelTimes(crust.layers, crust.vp_vs))
    say("\n".join(["", *describe(coverage), ""]))
    caption = f"An alert needs {needed} of {counted(len(stations), 'station')}. {basis}"
    return files | {MAP_NAME: coverage_png(coverage, caption)}


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    """All or none."""
    written: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            with (folder / name).open("xb") as file:
                written.append(folder / name)
                file.write(content)
    except OSError as error:
        for path in written:
            path.unlink()
        raise InputError(f"{folder} cannot be written ({error.strerror}). Name a folder that can.") from None


def _verticals(found: Discovered) -> list[Channel]:
    """As the daemon will read them."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / found.metadata_name
        path.write_bytes(found.metadata)
        try:
            channels = load_inventory(path).channels
        except InputError as error:
            raise InputError(str(error).replace(str(path), "The data centre's StationXML")) from None
    if verticals := [channel for channel in channels if channel.vertical and channel.end_ns > time.time_ns()]:
        return verticals
    raise InputError("No vertical channel is open in the data centre's StationXML. Name another --data-centre.")


def _latencies_s(found: Discovered, verticals: list[Channel], say: Say) -> tuple[dict[str, float], str]:
    """Of the stations that count, and a sentence on where the figures are from."""
    say(f"Listening for up to {listening.LISTEN_S:g} s, to measure each station's latency.")
    channel_ids = frozenset(channel.channel_id for channel in verticals)
    stations = set(map(station_of, channel_ids))
    heard = asyncio.run(listening.measure_latencies(found.servers, channel_ids))
    if not heard:
        say(
            f"No data came. The figures below assume that every station works, with {ASSUMED_LATENCY_S:g} s of latency."
        )
        return dict.fromkeys(stations, ASSUMED_LATENCY_S), f"A latency of {ASSUMED_LATENCY_S:g} s is assumed."
    timely = {
        station: latency
        for station, latency in heard.items()
        if -TOLERATED_LEAD_NS <= latency.transport_s * SECOND_NS <= MAX_DELAY_NS
    }
    for why, names in (("Not heard", stations - heard.keys()), ("Too late or misdated", heard.keys() - timely.keys())):
        if names:
            say(f"{why}, and so in the metadata but not in the figures: {name_some(sorted(names))}.")
    if not timely:
        return {}, ""
    total_s = statistics.median(latency.total_s for latency in timely.values())
    record_s = statistics.median(latency.record_s for latency in timely.values())
    basis = f"The median latency is {total_s:.1f} s, with records {record_s:.1f} s long."
    say(f"{some_of(len(timely), len(stations), 'station')} of use. {basis}")
    return {station: max(latency.record_s, latency.total_s) for station, latency in timely.items()}, basis
