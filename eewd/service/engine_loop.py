"""Move data from the input queue through the engine, in slices short enough to leave the links alive."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable

from eewd.core.inventory import station_of
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.ingest.refusal import Refused
from eewd.service.clock import Clock, EarlyPackets
from eewd.service.input_queue import InputQueue, Payload, QueuedInput
from eewd.service.monitoring.latency_meter import LatencyMeter
from eewd.service.supervisor import Supervisor

TICK_NS = SECOND_NS // 5
SLICE_NS = 10_000_000
MIN_GATHER_NS = 2_000_000
GATHER_RATIO = 4  # reading must outrun the engine, or the backlog stays where it cannot be shed
CATCH_UP_RATIO = 3  # with a backlog, packets get this many times as long as the last decision took

WorkOn = Callable[[Payload, Callable[[list[Packet]], None]], None]


class EngineLoop:
    def __init__(self, supervisor: Supervisor, clock: Clock, work_on: WorkOn, channel_ids: frozenset[str]) -> None:
        self.drops: Counter[str] = Counter()
        self.queue = InputQueue(self.drops)
        self.meter = LatencyMeter()
        self.packet_count = 0  # of the channels in use
        self.last_refusal: str | None = None
        self._supervisor, self._clock, self._work_on = supervisor, clock, work_on
        self._early, self._heard = EarlyPackets(), ("", 0)
        self._ticked_ns = self._catch_up_until_ns = 0  # monotonic
        self.use(channel_ids)

    def use(self, channel_ids: frozenset[str]) -> None:
        self._stations = {channel_id: station_of(channel_id) for channel_id in channel_ids}

    def count_drop(self, reason: str) -> None:
        self.drops[reason] += 1

    async def run(self) -> None:
        loop, worked_ns = asyncio.get_running_loop(), 0
        while True:
            if not self.queue.filled.is_set():
                tick = loop.call_later(TICK_NS / SECOND_NS, self.queue.filled.set)
                await self.queue.filled.wait()
                tick.cancel()
            await let_links_read(lambda: self.queue.arrival_count, GATHER_RATIO * min(worked_ns, SLICE_NS))
            began_ns = time.monotonic_ns()
            self.work()
            worked_ns = time.monotonic_ns() - began_ns

    def work(self) -> None:
        """One slice."""
        began_ns = monotonic_ns = time.monotonic_ns()
        supervisor, spoke = self._supervisor, False
        supervisor.set_time(self._clock.now_ns())
        while not spoke and monotonic_ns - began_ns < SLICE_NS and (item := self.queue.take(monotonic_ns)):
            self._take_in(item, monotonic_ns)
            # A feed faster than real time is judged at the same steps of data time as any other.
            spoke = supervisor.now_ns - supervisor.advanced_ns >= TICK_NS and self._decide()
            monotonic_ns = time.monotonic_ns()
        supervisor.set_time(self._clock.now_ns())
        if monotonic_ns - self._ticked_ns >= TICK_NS:
            self._ticked_ns = monotonic_ns
            self._clock.forget_silent()
            self.meter.tick(monotonic_ns)
            self.queue.set_time(supervisor.now_ns)
            self.feed(self._early.release(supervisor.now_ns, monotonic_ns))
        if not (spoke or (self.queue.filled.is_set() and monotonic_ns < self._catch_up_until_ns)):
            self._decide()

    def unpack(self, payload: Payload, take: Callable[[list[Packet]], None]) -> None:
        try:
            self._work_on(payload, take)
        except Refused as refusal:
            self.drops[refusal.reason] += 1
            self.last_refusal = str(refusal)
        except Exception:
            self._lose("decoding a payload")

    def station_in_use(self, packet: Packet) -> str | None:
        """Counts the packet, either way."""
        if station := self._stations.get(packet.channel_id):
            self.packet_count += 1
        else:
            self.drops["unused_channel"] += 1
            self.last_refusal = f"{packet.channel_id!r} is not in the metadata, or is closed or excluded"
        return station

    def feed(self, packets: list[Packet]) -> None:
        for packet in packets:
            try:
                self._supervisor.feed(packet)
            except Exception:
                self._lose("the station stage")

    def _decide(self) -> bool:
        """In a large earthquake a decision outlasts a slice. One after every slice would starve the packets."""
        began_ns = time.monotonic_ns()
        spoke = self._supervisor.advance()
        ended_ns = time.monotonic_ns()
        self._catch_up_until_ns = ended_ns + CATCH_UP_RATIO * (ended_ns - began_ns)
        return spoke

    def _take_in(self, item: QueuedInput, monotonic_ns: int) -> None:
        supervisor, content = self._supervisor, item.content
        supervisor.first_arrival_ns = supervisor.first_arrival_ns or item.arrived_ns
        if not isinstance(content, Packet):
            self.unpack(content, lambda packets: self._take_message(packets, item.arrived_ns, monotonic_ns))
        elif station := self.station_in_use(content):
            if content.channel_id in self.meter.due:
                self.meter.measure([content], item.arrived_ns)
            self._tell_clock(station, content.start_ns, content.end_ns, item.arrived_ns)
            self.feed(self._early.admit(content, supervisor.now_ns, monotonic_ns))

    def _take_message(self, packets: list[Packet], arrived_ns: int, monotonic_ns: int) -> None:
        spans: dict[str, tuple[int, int]] = {}
        used = []
        for packet in packets:
            if station := self.station_in_use(packet):
                start_ns, end_ns = spans.get(station, (packet.start_ns, packet.end_ns))
                if packet.start_ns <= end_ns + SECOND_NS:  # the clock hears only of unbroken data
                    spans[station] = start_ns, max(end_ns, packet.end_ns)
                used.append(packet)
                if packet.channel_id in self.meter.due:
                    self.meter.measure(packets, arrived_ns)
        for station, span in spans.items():
            self._tell_clock(station, *span, arrived_ns)
        for packet in used:
            self.feed(self._early.admit(packet, self._supervisor.now_ns, monotonic_ns))

    def _tell_clock(self, station: str, start_ns: int, end_ns: int, arrived_ns: int) -> None:
        # A station's other components tell the clock nothing new.
        if (station, end_ns) != self._heard and self._clock.hear(station, start_ns, end_ns, arrived_ns):
            self._supervisor.set_time(self._clock.now_ns())
        self._heard = station, end_ns

    def _lose(self, place: str) -> None:
        self.drops["internal_error"] += 1
        self._supervisor.errors.report(place)


async def let_links_read(arrival_count: Callable[[], int], longest_ns: int) -> None:
    """Until a burst is read out: MQTT gives one message a turn of the loop."""
    deadline_ns, seen = time.monotonic_ns() + max(MIN_GATHER_NS, longest_ns), -1
    while seen != arrival_count() and time.monotonic_ns() < deadline_ns:
        seen = arrival_count()
        await asyncio.sleep(0)
