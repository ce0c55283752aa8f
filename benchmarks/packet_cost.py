"""CPU time for each 100-sample packet of noise, decoding included."""

import time
from collections.abc import Iterator
from statistics import median

from benchmarks.rig.engine_under_test import Eewd
from benchmarks.rig.figures import Figure, show
from benchmarks.rig.quiet_network import network, quiet_seconds
from benchmarks.rig.rivals import Arbiter, Obspy, Scipy

STATION_COUNT = 1000  # enough that a channel's state has left the processor's nearer caches by its next packet
SLOW_RIVAL_CHANNELS = 90
SECONDS, SETTLING_SECONDS = 30, 5


def measure() -> Iterator[Figure]:
    """The four take turns, a second of data at a time, so that a busy moment of the host slows them all."""
    inventory = network(STATION_COUNT)
    takers = {
        "obspy.read and RtTrace": (Obspy().take, SLOW_RIVAL_CHANNELS),
        "plain scipy": (Scipy().take, SLOW_RIVAL_CHANNELS),
        "floor: decoding and the filter kernel": (Arbiter().take, len(inventory.channels)),
        "eewd, the whole engine": (Eewd(inventory).take, len(inventory.channels)),
    }
    costs_us: dict[str, list[float]] = {name: [] for name in takers}
    for now_ns, records in quiet_seconds(inventory, SECONDS):
        for name, (take, channel_count) in takers.items():
            began_s = time.thread_time()
            take(records[:channel_count], now_ns)
            costs_us[name].append(1e6 * (time.thread_time() - began_s) / channel_count)
    obspy_us, scipy_us, floor_us, eewd_us = medians_us = [median(each[SETTLING_SECONDS:]) for each in costs_us.values()]
    yield from (Figure(name, cost_us, "µs") for name, cost_us in zip(takers, medians_us, strict=True))
    yield Figure("faster than ObsPy", obspy_us / eewd_us, "times", at_least=40)
    yield Figure("faster than plain scipy", scipy_us / eewd_us, "times")
    yield Figure("above the floor", eewd_us / floor_us, "times", at_most=3)


if __name__ == "__main__":
    show(measure())
