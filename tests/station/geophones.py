"""Records as short-period sensors on 24-bit digitisers would have made them."""

import math
from dataclasses import replace

import numpy as np
from scipy import signal

from eewd.core.inventory import Inventory, sensor_of, station_of


def pendulum(corner_hz, damping=0.707):
    return tuple(math.tau * corner_hz * complex(-damping, side * math.sqrt(1 - damping**2)) for side in (1, -1))


# Poles in rad/s, and counts for 1 m/s. The Shake's are like a Raspberry Shake's: three, with a corner at 1 Hz.
SENSORS = {
    "1 Hz": (pendulum(1), 3e7),
    "2 Hz": (pendulum(2), 3e7),
    "4.5 Hz": (pendulum(4.5), 3e7),
    "Shake": ((-4.21 + 4.66j, -4.21 - 4.66j, -2 + 0j), 4e8),
}


def through(sensor, inventory, traces):
    """The inventory and traces, from one sensor of each station: its accelerometer, if any. A Shake is vertical."""
    (poles, gain), chosen, channels, made = SENSORS[sensor], {}, {}, []
    for channel in sorted(inventory.channels, key=lambda each: each.motion):
        chosen.setdefault(station_of(channel.channel_id), sensor_of(channel.channel_id))
    response = {"motion": "velocity", "counts_per_si": gain, "low_corner_hz": abs(poles[0]) / math.tau}
    for trace in traces:
        old = inventory.at(trace.channel_id, trace.start_ns)
        if old and sensor_of(trace.channel_id) in chosen.values() and (old.vertical or sensor != "Shake"):
            zeros = [0] * (len(poles) - (old.motion == "acceleration"))
            sections = signal.zpk2sos(*signal.bilinear_zpk(zeros, poles, gain, trace.rate_hz))
            motion = (trace.counts.astype(float) - trace.counts[:200].mean(dtype=float)) / old.counts_per_si
            counts = np.rint(signal.sosfilt(sections, motion)).clip(-(2**23), 2**23 - 1)
            made.append(replace(trace, counts=counts.astype(np.float32)))
            channels[old.channel_id] = replace(old, poles_rad_s=poles, zeros_rad_s=(0j,) * len(poles), **response)
    return Inventory(channels.values()), made


def case_through(sensor, case):
    inventory, traces = through(sensor, case.inventory, case.traces)
    return replace(case, inventory=inventory, traces=traces)
