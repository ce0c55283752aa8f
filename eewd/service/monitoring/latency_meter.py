"""Each station's latency, and which stations have never been heard.

It samples one message of each vertical channel every few seconds, so that the others cost one look in a set.
"""

import time
from collections.abc import Iterable, Sequence

from eewd.core.inventory import station_of
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.ingest.latency import Latency

SAMPLE_EVERY_NS = 3 * SECOND_NS
KEPT_NS = 60 * SECOND_NS


class LatencyMeter:
    """Times are monotonic."""

    def __init__(self) -> None:
        self.due: set[str] = set()  # the channels whose next message is to be measured
        self.latency_s: dict[str, float] = {}  # by station: of its quickest vertical channel, which an alert waits for
        self.unheard_since_ns: dict[str, int] = {}  # by station
        self._verticals: dict[str, str] = {}  # each one's station
        self._measured: dict[str, dict[str, tuple[float, int]]] = {}  # by station and channel: the latency, and when
        self._sampled_ns = 0

    def use(self, verticals: Iterable[str], now_ns: int) -> None:
        self._verticals = {channel_id: station_of(channel_id) for channel_id in verticals}
        self.due, stations = set(self._verticals), set(self._verticals.values())
        self.unheard_since_ns = {
            each: self.unheard_since_ns.get(each, now_ns) for each in stations - self._measured.keys()
        }
        for station in self._measured.keys() - stations:
            del self._measured[station]
            self.latency_s.pop(station, None)

    def measure(self, packets: Sequence[Packet], arrived_ns: int) -> None:
        """Of one message."""
        host_ns = arrived_ns + time.time_ns() - time.monotonic_ns()
        by_channel: dict[str, list[Packet]] = {}
        for packet in packets:
            if packet.channel_id in self.due:
                by_channel.setdefault(packet.channel_id, []).append(packet)
        for channel_id, own in by_channel.items():
            self.due.remove(channel_id)
            station = self._verticals[channel_id]
            self.unheard_since_ns.pop(station, None)
            self._measured.setdefault(station, {})[channel_id] = Latency.of_message(own, host_ns).total_s, arrived_ns
            self._update(station, arrived_ns)

    def tick(self, now_ns: int) -> None:
        if now_ns - self._sampled_ns >= SAMPLE_EVERY_NS:
            for station in {self._verticals[channel_id] for channel_id in self.due} & self.latency_s.keys():
                self._update(station, now_ns)
            self._sampled_ns, self.due = now_ns, set(self._verticals)

    def _update(self, station: str, now_ns: int) -> None:
        if recent_s := [latency_s for latency_s, at_ns in self._measured[station].values() if now_ns - at_ns < KEPT_NS]:
            self.latency_s[station] = min(recent_s)
        else:
            del self.latency_s[station]
