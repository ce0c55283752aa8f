"""From starting the process to READY=1, with the StationXML of 3,000 channels and warm caches."""

import asyncio
import time
from statistics import median

from benchmarks.rig.deployment import deployed
from benchmarks.rig.figures import Figure, show
from benchmarks.rig.quiet_network import network

STATION_COUNT = 1000
RESTARTS = 3


async def _measure() -> list[Figure]:
    ready_s, streaming_s = [], []
    async with deployed(network(STATION_COUNT)) as deployment:
        for _ in range(1 + RESTARTS):  # the first start warms the caches
            began_s = time.monotonic()
            async with deployment.daemon():
                ready_s.append(time.monotonic() - began_s)
                await deployment.wait_for_handshake()
                streaming_s.append(time.monotonic() - began_s)
    return [
        Figure("to ready", median(ready_s[1:]), "s", at_most=5),
        Figure("to the end of the SeedLink handshake", median(streaming_s[1:]), "s"),
    ]


def measure() -> list[Figure]:
    return asyncio.run(_measure())


if __name__ == "__main__":
    show(measure())
