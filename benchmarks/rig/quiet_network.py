"""Three-component accelerometers at 100 Hz, and the miniSEED records of their noise."""

import math
import struct
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eewd.core.arrays import Samples
from eewd.core.inventory import Inventory
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.ingest.waveforms.miniseed import encode_miniseed
from eewd.offline.simulate.scenarios import made_up_network
from eewd.recording.stations_file import Component, stations_xml

RATE_HZ = 100
START_NS = 1_700_000_000 * SECOND_NS
LATITUDE, LONGITUDE = 31.0, 103.4
SPACING_KM = 15.0
NOISE_COUNTS = 6.4  # 0.003 gal
_NOISE_SECONDS = 997  # different ones, so that no branch predictor learns them
_CODES, _START = slice(8, 20), slice(20, 30)  # in a miniSEED 2 header


def network(station_count: int) -> Inventory:
    return made_up_network(LATITUDE, LONGITUDE, station_count, SPACING_KM * math.sqrt(station_count / math.pi))


def write_stations(inventory: Inventory, folder: Path) -> None:
    components = (Component(channel, RATE_HZ, 0.0, -90.0 * channel.vertical) for channel in inventory.channels)
    (folder / "stations.xml").write_bytes(stations_xml(components, "made up for a benchmark", START_NS))


def record_of(counts: Samples) -> bytes:
    """One second as a 512-byte Steim 2 record, for `stamped`."""
    (record,) = encode_miniseed(Packet("XX.S..HNZ", START_NS, RATE_HZ, counts))
    return record


def noise_records() -> list[bytes]:
    noise = np.random.default_rng(0).normal(0, NOISE_COUNTS, (_NOISE_SECONDS, RATE_HZ))
    return [record_of(counts) for counts in noise.round().astype(np.float32)]


def header_codes(channel_id: str) -> bytes:
    network_code, station, location, channel = channel_id.split(".")
    return f"{station:5}{location:2}{channel:3}{network_code:2}".encode()


def header_time(start_ns: int) -> bytes:
    at = time.gmtime(start_ns // SECOND_NS)
    fraction = start_ns % SECOND_NS // 100_000
    return struct.pack(">HHBBBxH", at.tm_year, at.tm_yday, at.tm_hour, at.tm_min, at.tm_sec, fraction)


def stamped(record: bytes, codes: bytes, start: bytes) -> bytes:
    """Encoding each record anew would take longer than eewd takes to process it."""
    return record[: _CODES.start] + codes + start + record[_START.stop :]


def quiet_seconds(inventory: Inventory, count: int) -> Iterator[tuple[int, list[bytes]]]:
    """Each second's end, and a record for every channel."""
    noise, random = noise_records(), np.random.default_rng(0)
    codes = [header_codes(channel.channel_id) for channel in inventory.channels]
    for start_ns in range(START_NS, START_NS + count * SECOND_NS, SECOND_NS):
        start, chosen = header_time(start_ns), random.integers(len(noise), size=len(codes)).tolist()
        yield start_ns + SECOND_NS, [stamped(noise[n], each, start) for n, each in zip(chosen, codes, strict=True)]
