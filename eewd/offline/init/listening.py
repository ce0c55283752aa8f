"""Measure each station's latency, by listening to its server for a few seconds."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress

from eewd.config.model import SeedLink
from eewd.core.inventory import station_of
from eewd.core.packet import Packet
from eewd.ingest.latency import Latency
from eewd.ingest.seedlink.links import SeedLinks

LISTEN_S = 20.0
_ENOUGH_PACKETS = 2


async def measure_latencies(servers: Sequence[SeedLink], verticals: frozenset[str]) -> dict[str, Latency]:
    """Of each station that was heard: that of its quickest vertical channel."""
    heard: dict[str, list[Latency]] = {}
    wanting, complete = set(verticals), asyncio.Event()

    def hear(packet: Packet) -> None:
        heard.setdefault(packet.channel_id, []).append(Latency.of_message([packet], time.time_ns()))
        if len(heard[packet.channel_id]) >= _ENOUGH_PACKETS:
            wanting.discard(packet.channel_id)
        if not wanting:
            complete.set()

    links = SeedLinks(hear, lambda reason: None)
    try:
        links.use(servers, verticals)
        with suppress(TimeoutError):
            await asyncio.wait_for(complete.wait(), LISTEN_S)
    finally:
        await links.close()
    typical = {channel_id: Latency.typical(each) for channel_id, each in heard.items()}
    return {station_of(each): typical[each] for each in sorted(typical, key=lambda id_: -typical[id_].total_s)}
