"""A network's 1 s records, each sent as its last sample ends. The stations' turns are spread over the second."""

import asyncio
import time

import numpy as np

from benchmarks.rig.quiet_network import header_codes, header_time, noise_records, stamped
from eewd.core.inventory import Inventory
from eewd.core.times import SECOND_NS
from eewd.ingest.seedlink.server import SeedLinkServer

TURNS = 1000  # a second
TURN_NS = SECOND_NS // TURNS


def turn_of(channel_number: int) -> int:
    """The components of a station share theirs. 383 is prime to TURNS, and so deals the turns out evenly."""
    return channel_number // 3 * 383 % TURNS


class LiveFeed:
    def __init__(self, inventory: Inventory, shaking: dict[tuple[int, int], bytes]) -> None:
        """`shaking` has the records that are not noise, by channel number and second."""
        self.sent_ns: list[int] = []  # for each turn so far, the host's time just before its first record went
        self.sent_counts: list[int] = []  # and the records sent by its end
        self.first_end_ns = 0
        self._shaking, self._noise = shaking, noise_records()
        self._turns: list[list[tuple[int, bytes]]] = [[] for _ in range(TURNS)]
        for number, channel in enumerate(inventory.channels):
            self._turns[turn_of(number)].append((number, header_codes(channel.channel_id)))
        self._channel_count = len(inventory.channels)

    async def send(self, server: SeedLinkServer, seconds: int) -> None:
        self.first_end_ns, count = (time.time_ns() // SECOND_NS + 1) * SECOND_NS, 0
        random = np.random.default_rng(0)
        for second in range(seconds):
            noise = random.integers(len(self._noise), size=self._channel_count).tolist()
            for turn, channels in enumerate(self._turns):
                end_ns = self.first_end_ns + second * SECOND_NS + turn * TURN_NS
                await asyncio.sleep((end_ns - time.time_ns()) / SECOND_NS)
                start, count = header_time(end_ns - SECOND_NS), count + len(channels)
                self.sent_ns.append(time.time_ns())
                self.sent_counts.append(count)
                server.publish(
                    *(
                        stamped(self._shaking.get((number, second)) or self._noise[noise[number]], codes, start)
                        for number, codes in channels
                    )
                )

    def sent_at_ns(self, end_ns: int) -> int:
        """When the records that end then were sent."""
        return self.sent_ns[round((end_ns - self.first_end_ns) / TURN_NS)]
