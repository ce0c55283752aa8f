"""From a packet leaving the SeedLink server to its message reaching a subscriber, with 3,000 channels live.

Any packet since the last decision may be the deciding one, so each message is timed from the oldest of them.
"""

import asyncio
import gc
import json
import math
import socket
import time
from collections import defaultdict
from typing import Any

import aiomqtt
import numpy as np

from benchmarks.rig.deployment import HOST, deployed, dropped
from benchmarks.rig.figures import Figure, show
from benchmarks.rig.live_feed import TURNS, LiveFeed, turn_of
from benchmarks.rig.quiet_network import LATITUDE, LONGITUDE, NOISE_COUNTS, RATE_HZ, network, record_of
from benchmarks.rig.traced_daemon import TRACE_FILE
from eewd.core.arrays import Samples
from eewd.core.geo import distance_km, unproject
from eewd.core.inventory import Inventory
from eewd.offline.simulate.simulation import LEAD_S, simulate
from eewd.offline.simulate.source import Earthquake

STATION_COUNT = 1000
MAGNITUDE = 4.5
ORIGINS_S = (12, 27, 42, 57, 72)  # the earthquakes stand on a circle about the network's centre
CIRCLE_KM, FELT_KM, FELT_S = 190.0, 170.0, 60
SECONDS = 95


def shaking_records(inventory: Inventory) -> dict[tuple[int, int], bytes]:
    numbers = {channel.channel_id: number for number, channel in enumerate(inventory.channels)}
    traces: dict[int, Samples] = defaultdict(lambda: np.zeros((SECONDS + FELT_S) * RATE_HZ, np.float32))
    for place, origin_s in enumerate(ORIGINS_S):
        azimuth = 2 * place * math.tau / len(ORIGINS_S)
        epicentre = unproject(LATITUDE, LONGITUDE, CIRCLE_KM * math.sin(azimuth), CIRCLE_KM * math.cos(azimuth))
        near = [each for each in inventory.channels if distance_km(*epicentre, each.latitude, each.longitude) < FELT_KM]
        earthquake = Earthquake(MAGNITUDE, *epicentre)
        for packet in simulate(Inventory(near), earthquake, seed=place, noise_gal=0, duration_s=FELT_S):
            felt = slice(origin_s * RATE_HZ, (origin_s + FELT_S) * RATE_HZ)
            traces[numbers[packet.channel_id]][felt] += packet.counts[round(LEAD_S * RATE_HZ) :]
    random, records = np.random.default_rng(0), {}
    for number, trace in traces.items():
        seconds = trace[turn_of(number) * RATE_HZ // TURNS :][: SECONDS * RATE_HZ].reshape(SECONDS, RATE_HZ)
        noisy = (seconds + random.normal(0, NOISE_COUNTS, seconds.shape)).round().astype(np.float32)
        for second in np.flatnonzero(np.abs(seconds).max(axis=1) > NOISE_COUNTS).tolist():
            records[number, second] = record_of(noisy[second])
    return records


async def _listen(client: aiomqtt.Client, heard: list[tuple[int, dict[str, Any]]]) -> None:
    async for message in client.messages:
        heard.append((time.time_ns(), json.loads(message.payload)))


async def _measure() -> list[Figure]:
    inventory = network(STATION_COUNT)
    feed = LiveFeed(inventory, shaking_records(inventory))
    heard: list[tuple[int, dict[str, Any]]] = []
    no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with deployed(inventory) as deployment:
        subscriber = aiomqtt.Client(HOST, deployment.broker_port, socket_options=no_delay)
        async with deployment.daemon("benchmarks.rig.traced_daemon"), subscriber:
            await subscriber.subscribe("eewd/events/+", qos=1)
            listening = asyncio.create_task(_listen(subscriber, heard))
            await deployment.wait_for_handshake()
            gc.freeze()  # a collection in this process would count as the daemon's delay
            await feed.send(deployment.seedlink, SECONDS)
            listening.cancel()
            metrics = await deployment.metrics()
        rows = json.loads((deployment.runtime_folder / TRACE_FILE).read_text())
    oldest_end_ns = {(event_id, sequence): end_ns for event_id, sequence, end_ns in rows}
    delays_ms: list[float] = []
    first_alerts_ms: dict[str, float] = {}
    for heard_ns, message in heard:
        if end_ns := oldest_end_ns.get((message["event_id"], message["sequence"])):
            delays_ms.append((heard_ns - feed.sent_at_ns(end_ns)) / 1e6)
            if message["alert"]:
                first_alerts_ms.setdefault(message["event_id"], delays_ms[-1])
    return [
        Figure("earthquakes alerted", len(first_alerts_ms), "", at_least=len(ORIGINS_S)),
        Figure("packets dropped", dropped(metrics), "", at_most=0),
        Figure("first alerts, median", float(np.median(list(first_alerts_ms.values()))), "ms"),
        Figure("first alerts, slowest", max(first_alerts_ms.values()), "ms", at_most=20),
        Figure("event messages timed", len(delays_ms), ""),
        Figure("all event messages, median", float(np.median(delays_ms)), "ms"),
        Figure("all event messages, 90th percentile", float(np.percentile(delays_ms, 90)), "ms"),
        Figure("all event messages, 99th percentile", float(np.percentile(delays_ms, 99)), "ms", at_most=20),
    ]


def measure() -> list[Figure]:
    return asyncio.run(_measure())


if __name__ == "__main__":
    show(measure())
