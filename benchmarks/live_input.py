"""A daemon held to one core, with 10,000 channels coming in over SeedLink."""

import asyncio
import os
import time
from bisect import bisect_right
from statistics import median

from benchmarks.rig.deployment import deployed, dropped
from benchmarks.rig.figures import Figure, show
from benchmarks.rig.live_feed import LiveFeed
from benchmarks.rig.quiet_network import network
from eewd.station.ring import KEPT_S

STATION_COUNT = 3334
SECONDS = KEPT_S + 2  # until the ring buffers are full
SCRAPE_S = 0.93  # so that the scrapes fall on every part of the second
COMPARED_SCRAPES = 20


async def _measure() -> list[Figure]:
    inventory = network(STATION_COUNT)
    feed, channel_count = LiveFeed(inventory, {}), len(inventory.channels)
    async with deployed(inventory) as deployment, deployment.daemon() as process_id:
        os.sched_setaffinity(process_id, {max(os.sched_getaffinity(0))})
        await deployment.wait_for_handshake()
        before, began_s, lags_ms = await deployment.metrics(), time.monotonic(), []
        sending = asyncio.create_task(feed.send(deployment.seedlink, SECONDS))
        while not sending.done():
            await asyncio.sleep(SCRAPE_S)
            lags_ms.append(_lag_ms(feed, await deployment.metrics()))
        await sending
        elapsed_s = time.monotonic() - began_s
        await asyncio.sleep(1)
        after = await deployment.metrics()
    cpu_s = after["process_cpu_seconds_total"] - before["process_cpu_seconds_total"]
    resident_bytes = after["process_resident_memory_bytes"]
    grown_bytes = resident_bytes - before["process_resident_memory_bytes"]
    waiting = feed.sent_counts[-1] - _dequeued(after)
    early_ms, late_ms = median(lags_ms[5 : 5 + COMPARED_SCRAPES]), median(lags_ms[-COMPARED_SCRAPES:])
    return [
        Figure("channels", channel_count, "", at_least=10_000),
        Figure("packets a second, as sent", feed.sent_counts[-1] * 1e9 / (feed.sent_ns[-1] - feed.sent_ns[0]), ""),
        Figure(
            "packets dropped, or still waiting a second after the last", dropped(after) + round(waiting), "", at_most=0
        ),
        Figure("lag, median of the first 20 s after start-up", early_ms, "ms"),
        Figure("lag, median of the last 20 s", late_ms, "ms"),
        Figure("growth of the lag", late_ms - early_ms, "ms", at_most=10),
        Figure("lag, longest", max(lags_ms), "ms"),
        Figure("share of the core", 100 * cpu_s / elapsed_s, "%"),
        Figure("the whole daemon, for each packet", 1e6 * cpu_s / feed.sent_counts[-1], "µs"),
        Figure("memory when ready", before["process_resident_memory_bytes"] / 1e6, "MB"),
        Figure("memory added for each channel, with full buffers", grown_bytes / channel_count / 1e3, "kB"),
        Figure("all memory, for each channel", resident_bytes / channel_count / 1e3, "kB", at_most=100),
    ]


def _dequeued(metrics: dict[str, float]) -> float:
    return metrics["eewd_packets_total"] + metrics['eewd_drops_total{reason="overload"}']


def _lag_ms(feed: LiveFeed, metrics: dict[str, float]) -> float:
    """The age of the oldest packet not yet processed. The scrape's own time is in it."""
    turn = bisect_right(feed.sent_counts, _dequeued(metrics))
    return (time.time_ns() - feed.sent_ns[turn]) / 1e6 if turn < len(feed.sent_ns) else 0.0


def measure() -> list[Figure]:
    return asyncio.run(_measure())


if __name__ == "__main__":
    show(measure())
