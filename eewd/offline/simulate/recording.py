"""A simulation, written as a recording that says everywhere that it is synthetic."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import tomli_w

from eewd.core.errors import InputError
from eewd.core.inventory import Channel, Inventory
from eewd.core.listing import counted
from eewd.offline.simulate.ground_motion import RATE_HZ
from eewd.offline.simulate.sensor import EAST, NORTH, UP, axis_of
from eewd.offline.simulate.sensor_faults import SensorFault
from eewd.offline.simulate.simulation import NOISE_GAL, REACH_KM, Simulation
from eewd.offline.simulate.source import Earthquake
from eewd.recording.event_file import CatalogueEntry, event_json
from eewd.recording.stations_file import Component, stations_xml
from eewd.recording.writer import RecordingWriter

_LABEL = "SYNTHETIC: simulated by eewd. No such earthquake was recorded."
_AZIMUTH_AND_DIP = {EAST: (90.0, 0.0), NORTH: (0.0, 0.0), UP: (0.0, -90.0)}
_FAULTY_AMONG = 8  # the first stations to feel P: those that decide the alert


@dataclass(frozen=True)
class Scenario:
    name: str
    inventory: Inventory
    earthquake: Earthquake
    profile: str | None = None


@dataclass(frozen=True)
class Simulated:
    station_count: int
    out_of_reach_count: int
    fourth_p_s: float | None
    sensor_faults: dict[str, SensorFault]


def write_simulation(
    writer: RecordingWriter,
    scenario: Scenario,
    *,
    seed: int = 0,
    noise_gal: float = NOISE_GAL,
    sensor_faults: Sequence[SensorFault] = (),
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Simulated:
    earthquake = scenario.earthquake
    simulation = Simulation(scenario.inventory, earthquake, seed)
    stations = simulation.stations_in_reach()
    if not stations:
        station, distance_km = min(simulation.fault_distance_km.items(), key=lambda item: item[1])
        raise InputError(
            f"No station is within {REACH_KM:.0f} km of the fault; the nearest is {station}, at {distance_km:.0f} km. "
            "Check the epicentre: latitude comes first, and south and west are negative."
        )
    faults = _assign(sensor_faults, stations, seed)
    for done, packets in enumerate(simulation.records(stations, noise_gal, faults), 1):
        for packet in packets:
            writer.add_packet(packet)
        progress(done, len(stations))
    components = (_component(channel) for station in stations for channel in simulation.channels[station])
    writer.add_file("stations.xml", stations_xml(components, _LABEL, earthquake.time_ns))
    fourth_p_s = round(simulation.p_arrival_s[stations[3]], 1) if len(stations) > 3 else None
    simulated = Simulated(len(stations), len(simulation.channels) - len(stations), fourth_p_s, faults)
    writer.add_file("event.json", _event_json(scenario, simulated, seed, noise_gal))
    if scenario.profile:
        writer.add_file("eewd.toml", tomli_w.dumps({"profile": scenario.profile}).encode())
    return simulated


def _assign(faults: Sequence[SensorFault], stations: list[str], seed: int) -> dict[str, SensorFault]:
    if len(faults) > len(stations):
        reached = counted(len(stations), "is", "are")
        raise InputError(f"{len(faults)} sensor faults need a station each, and {reached} in reach.")
    order = np.random.default_rng(seed).permutation(min(len(stations), max(_FAULTY_AMONG, len(faults))))
    return {stations[place]: fault for place, fault in zip(order, faults, strict=False)}


def _component(channel: Channel) -> Component:
    return Component(channel, RATE_HZ, *_AZIMUTH_AND_DIP[axis_of(channel)])


def _event_json(scenario: Scenario, simulated: Simulated, seed: int, noise_gal: float) -> bytes:
    quake = scenario.earthquake
    return event_json(
        f"synthetic-{scenario.name}",
        CatalogueEntry(quake.time_ns, quake.latitude, quake.longitude, quake.depth_km, quake.magnitude, "Mw"),
        credit=_LABEL,
        notes=(
            f"Strike {quake.strike_degrees:g}, dip {quake.dip_degrees:g}, {quake.rupture_width_km:.1f} km wide, "
            f"{quake.forward_share:.0%} of the length ahead of the hypocentre. Noise {noise_gal:g} gal. Seed {seed}."
            + "".join(f" Sensor fault at {station}: {fault}." for station, fault in simulated.sensor_faults.items())
        ),
        synthetic=True,
        fourth_p_s=simulated.fourth_p_s,
        rupture_length_km=round(quake.rupture_length_km, 2),
    )
