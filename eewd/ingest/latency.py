"""How long a sample waits before eewd has it: for its record to fill, and then in transport."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS


class Latency(NamedTuple):
    transport_s: float  # the age of the last sample on arrival; negative if the station's clock is ahead
    record_s: float  # the length of the data that came together

    @property
    def total_s(self) -> float:
        """Of the first sample, which waits the longest."""
        return self.transport_s + self.record_s

    @classmethod
    def of_message(cls, packets: Sequence[Packet], arrived_ns: int) -> "Latency":
        """Of one channel's packets that came together."""
        start_ns, end_ns = min(packet.start_ns for packet in packets), max(packet.end_ns for packet in packets)
        return cls((arrived_ns - end_ns) / SECOND_NS, (end_ns - start_ns) / SECOND_NS)

    @classmethod
    def typical(cls, each: Sequence["Latency"]) -> "Latency":
        """Of one channel's messages. The transport is the least, since a link may begin with a backlog."""
        return cls(min(one.transport_s for one in each), statistics.median_low(one.record_s for one in each))
