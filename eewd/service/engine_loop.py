"""Move data from the intake through the engine, in slices short enough to leave the links and the publisher alive."""

import asyncio
import gc
import time
from collections import Counter
from collections.abc import Callable

from eewd.core.inventory import station_of
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.ingest.refusal import Refused
from eewd.ingest.waveforms.payload import PayloadDecoder
from eewd.service.clock import Clock, EarlyPackets
from eewd.service.input import InputQueue, Payload, QueuedInput
from eewd.service.supervisor import InternalErrors, Supervisor

TICK_NS = SECOND_NS // 5
SLICE_NS = 10_000_000
GATHER_RATIO = 4  # reading must outrun the engine, or the backlog stays where it cannot be shed
CATCH_UP_RATIO = 3  # with a backlog, packets get this many times as long as the last decision took


MIN_GATHER_NS = 2_000_000
PUBLISH_S = 0.001


class EngineLoop:
    def __init__(
        self,
        live: Supervisor,
        clock: Clock,
        decoder: PayloadDecoder,
        channel_ids: frozenset[str],
        faults: InternalErrors,
    ) -> None:
        self.drops: Counter[str] = Counter()
        self.intake = InputQueue(self.drops)
        self.packet_count = 0  # of the channels in use
        self.last_refusal: str | None = None
        self.decoder = decoder
        self._live, self._clock, self._faults = live, clock, faults
        self._early, self._heard = EarlyPackets(), ("", 0)
        self._ticked_ns = self._catch_up_until_ns = 0  # monotonic
        self.use(channel_ids)

    def use(self, channel_ids: frozenset[str]) -> None:
        self._stations = {channel_id: station_of(channel_id) for channel_id in channel_ids}

    def count_drop(self, reason: str) -> None:
        self.drops[reason] += 1

    async def run(self) -> None:
        gc.freeze()  # or each full collection walks the libraries' objects too, for a tenth of a second
        loop, worked_ns = asyncio.get_running_loop(), 0
        while True:
            if not self.intake.filled.is_set():
                tick = loop.call_later(TICK_NS / SECOND_NS, self.intake.filled.set)
                await self.intake.filled.wait()
                tick.cancel()
            await let_links_read(lambda: self.intake.arrival_count, GATHER_RATIO * min(worked_ns, SLICE_NS))
            began_ns = time.monotonic_ns()
            spoke = self.work()
            worked_ns = time.monotonic_ns() - began_ns
            if spoke:
                await let_publisher_write()

    def work(self) -> bool:
        """One slice. Returns whether it gave a message."""
        began_ns = monotonic_ns = time.monotonic_ns()
        spoke = False
        self._live.set_time(self._clock.now_ns())
        while not spoke and monotonic_ns - began_ns < SLICE_NS and (arrival := self.intake.take(monotonic_ns)):
            self._take_in(arrival, monotonic_ns)
            # A feed faster than real time is judged at the same steps of data time as any other.
            spoke = self._live.now_ns - self._live.advanced_ns >= TICK_NS and self._decide()
            monotonic_ns = time.monotonic_ns()
        self._live.set_time(self._clock.now_ns())
        if monotonic_ns - self._ticked_ns >= TICK_NS:
            self._ticked_ns = monotonic_ns
            self._clock.forget_silent()
            self._feed(self._early.release(self._live.now_ns, monotonic_ns))
        if spoke or (self.intake.filled.is_set() and monotonic_ns < self._catch_up_until_ns):
            return spoke
        return self._decide()

    def _decide(self) -> bool:
        """In a large earthquake a decision outlasts a slice. One after every slice would starve the packets."""
        began_ns = time.monotonic_ns()
        spoke = self._live.advance()
        ended_ns = time.monotonic_ns()
        self._catch_up_until_ns = ended_ns + CATCH_UP_RATIO * (ended_ns - began_ns)
        return spoke

    def _take_in(self, arrival: QueuedInput, monotonic_ns: int) -> None:
        live, content = self._live, arrival.content
        live.first_arrival_ns = live.first_arrival_ns or arrival.arrived_ns
        for packet in (content,) if isinstance(content, Packet) else self._decode(content):
            if station := self._stations.get(packet.channel_id):
                self.packet_count += 1
                heard = station, packet.end_ns
                # A station's other components tell the clock nothing new.
                if heard != self._heard and self._clock.hear(*heard, arrival.arrived_ns):
                    live.set_time(self._clock.now_ns())
                self._heard = heard
                self._feed(self._early.admit(packet, live.now_ns, monotonic_ns))
            else:
                self.drops["unused_channel"] += 1
                self.last_refusal = f"{packet.channel_id!r} is not in the metadata, or is closed or excluded"

    def _decode(self, payload: Payload) -> list[Packet]:
        try:
            return self.decoder.decode(payload.body, payload.topic, payload.received_ns)
        except Refused as refusal:
            self.drops[refusal.reason] += 1
            self.last_refusal = str(refusal)
        except Exception:
            self._lose("decoding a payload")
        return []

    def _feed(self, packets: list[Packet]) -> None:
        for packet in packets:
            try:
                self._live.feed(packet)
            except Exception:
                self._lose("the station stage")

    def _lose(self, place: str) -> None:
        self.drops["internal_error"] += 1
        self._faults.report(place)


async def let_links_read(arrival_count: Callable[[], int], longest_ns: int) -> None:
    """Until a burst is read out: MQTT gives one message a turn."""
    deadline_ns, seen = time.monotonic_ns() + max(MIN_GATHER_NS, longest_ns), -1
    while seen != arrival_count() and time.monotonic_ns() < deadline_ns:
        seen = arrival_count()
        await asyncio.sleep(0)


async def let_publisher_write() -> None:
    """A publish takes several turns, and no work goes between them."""
    await asyncio.sleep(PUBLISH_S)
