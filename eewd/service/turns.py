"""The turns of the event loop that the links and the publisher get between two spells of the engine."""

import asyncio
import time
from collections.abc import Callable

MIN_GATHER_NS = 2_000_000
PUBLISH_S = 0.001


async def let_links_read(arrival_count: Callable[[], int], longest_ns: int) -> None:
    """Until a burst is read out: MQTT gives one message a turn."""
    deadline_ns, seen = time.monotonic_ns() + max(MIN_GATHER_NS, longest_ns), -1
    while seen != arrival_count() and time.monotonic_ns() < deadline_ns:
        seen = arrival_count()
        await asyncio.sleep(0)


async def let_publisher_write() -> None:
    """A publish takes several turns, and no work goes between them."""
    await asyncio.sleep(PUBLISH_S)
