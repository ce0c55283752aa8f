"""How long a sample waits before eewd has it: for its record to fill, and then in transport."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS


class Latency(NamedTuple):
    transport_s: float  # the age of a packet's last sample on arrival; negative if the station's clock is ahead
    record_s: float  # the length of a packet

    @property
    def total_s(self) -> float:
        """Of a packet's first sample, which waits the longest."""
        return self.transport_s + self.record_s

    @classmethod
    def of_packet(cls, packet: Packet, arrived_ns: int) -> "Latency":
        return cls((arrived_ns - packet.end_ns) / SECOND_NS, len(packet.counts) / packet.rate_hz)

    @classmethod
    def typical(cls, each: Sequence["Latency"]) -> "Latency":
        """Of one channel's packets. The transport is the least, since a link may begin with a backlog."""
        return cls(min(one.transport_s for one in each), statistics.median_low(one.record_s for one in each))
