"""A short simulated earthquake for live tests, which must wait through it in real time."""

from eewd.offline.simulate.recording import Scenario, write_simulation
from eewd.offline.simulate.scenarios import made_up_network
from eewd.offline.simulate.source import Earthquake
from eewd.recording.writer import new_recording
from tests.support.records import LiveQuake

EARTHQUAKE = Earthquake(6.5, 30.0, 103.0, depth_km=14)
UNTIL_S = 9  # after the origin; P crosses the network from 2.5 to 5.5 s


def simulated_quake(folder):
    """Twelve stations, so that either of two station stages has enough for an alert."""
    epicentre = EARTHQUAKE.latitude, EARTHQUAKE.longitude
    with new_recording(folder / "simulation") as writer:
        write_simulation(writer, Scenario("live", made_up_network(*epicentre, 12, 28), EARTHQUAKE))
    return LiveQuake(folder / "simulation", folder, UNTIL_S, EARTHQUAKE.time_ns, epicentre)
