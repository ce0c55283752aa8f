"""Simulated stand-ins for the real recordings, so that a plain clone tests the same behaviours.

They are as small as their tests allow. They test logic, never accuracy.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from eewd.core.inventory import Inventory
from tests.engine.rig import grid, simulated


def _seismometers(accelerometers):
    """At the same places. They clip at 1.4 cm/s."""
    return [
        replace(each, channel_id=each.channel_id.replace(".HN", ".HH"), motion="velocity", counts_per_si=6e8)
        for each in accelerometers.channels
    ]


def _two_sensors():
    network = grid(3, 2, 10)
    return simulated(Inventory([*network.channels, *_seismometers(network)]), 5.8, duration_s=15)


def _offshore():
    """With a burst at the farthest station, 3 s before P reaches the nearest."""
    case = simulated(grid(3, 3, 25), 5.8, east_km=85, duration_s=45)

    def burst(trace):
        return trace.counts + np.random.default_rng(0).normal(0, 2000, len(trace.counts)) * (
            abs(case.seconds(trace) - 7.5) < 0.7
        )

    return case.changed(burst, case.nearest()[-1:])


def _sequence():
    network = grid(3, 3, 18)
    main = simulated(network, 6.6, duration_s=110)
    return main.followed_by(simulated(network, 5.0, north_km=8, after_s=90, duration_s=20, seed=1))


TWINS = {
    "simulated-main-shock": lambda: simulated(grid(4, 3, 20), 6.8, duration_s=50).between(-15, 50),
    "simulated-moderate": lambda: simulated(grid(3, 3, 15), 5.8, duration_s=25, seed=1),
    "simulated-great": lambda: simulated(grid(2, 5, 60), 8.1, north_km=-100, duration_s=180, forward_share=1.0),
    "simulated-great-running-away": lambda: simulated(grid(3, 3, 60), 8.1, duration_s=180, forward_share=1.0),
    "simulated-small": lambda: simulated(grid(4, 3, 8), 2.9, duration_s=30),
    "simulated-microearthquake": lambda: simulated(grid(3, 3, 5), 2.0, duration_s=20, depth_km=5),
    "simulated-noise": lambda: simulated(grid(3, 3, 7), -1.0, duration_s=1),
    "simulated-noisy-sensors": lambda: simulated(grid(3, 2, 30), 5.1, duration_s=30, noise_gal=0.3),
    "simulated-two-sensors": _two_sensors,
    "simulated-seismometers": lambda: simulated(Inventory(_seismometers(grid(3, 3, 20))), 6.8, duration_s=50),
    "simulated-offshore": _offshore,
    "simulated-sequence": _sequence,
}


@cache
def twin(name):
    return TWINS[name]()
