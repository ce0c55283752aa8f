"""The scenarios that come with eewd."""

import math
import tomllib
from pathlib import Path

import numpy as np

from eewd.core.errors import InputError
from eewd.core.geo import unproject
from eewd.core.inventory import Channel, Inventory
from eewd.offline.shipped import replay_data
from eewd.offline.simulate.recording import Scenario, write_simulation
from eewd.offline.simulate.source import Earthquake
from eewd.recording.writer import new_recording

_COUNTS_PER_M_S2 = 213_800.0  # 4 g on 24 bits
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def write_scenario(name: str, folder: Path) -> None:
    """A recording in a new or empty folder, with the eewd.toml that selects its profile."""
    scenario = load_scenario(name)
    with new_recording(folder) as writer:
        write_simulation(writer, scenario)


def load_scenario(name: str) -> Scenario:
    files = {path.stem: path for path in sorted((replay_data() / "scenarios").glob("*.toml"))}
    if name not in files:
        raise InputError(f"There is no scenario {name!r}. Choose from {', '.join(files)}.")
    table = tomllib.loads(files[name].read_text("utf-8"))
    earthquake = Earthquake(**table["earthquake"])
    inventory = made_up_network(earthquake.latitude, earthquake.longitude, **table["network"])
    return Scenario(name, inventory, earthquake, table["profile"])


def made_up_network(latitude: float, longitude: float, station_count: int, radius_km: float) -> Inventory:
    """Accelerometers spread over a disc, evenly but not on a grid."""
    spacing_km = radius_km * math.sqrt(math.pi / station_count)
    shifts_km = np.random.default_rng(0).uniform(-0.25, 0.25, (station_count, 2)) * spacing_km
    channels = []
    for number, (east_km, north_km) in enumerate(shifts_km.tolist()):
        distance_km, azimuth = radius_km * math.sqrt((number + 0.5) / station_count), number * _GOLDEN_ANGLE
        east_km += distance_km * math.sin(azimuth)
        north_km += distance_km * math.cos(azimuth)
        north, east = (round(degrees, 4) for degrees in unproject(latitude, longitude, east_km, north_km))
        channels += [
            Channel(f"XX.S{number + 1:03}..HN{axis}", north, east, 0.0, "acceleration", _COUNTS_PER_M_S2, axis == "Z")
            for axis in "ENZ"
        ]
    return Inventory(channels)
