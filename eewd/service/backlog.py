"""After a crash in mid-event: the servers' backlog goes through the engine in data time, as in a replay."""

import asyncio
import time
from collections.abc import Iterable
from heapq import heappop, heappush
from itertools import count

from eewd.core.packet import Packet
from eewd.core.timeliness import SILENT_NS
from eewd.core.times import SECOND_NS, from_datetime
from eewd.publish.lifecycle import PublishedEvent
from eewd.service.clock import Clock
from eewd.service.engine_loop import SLICE_NS, EngineLoop
from eewd.service.supervisor import Supervisor

BEFORE_ORIGIN_NS = 30 * SECOND_NS  # for the filters and the picker to settle
OLDEST_ORIGIN_NS = 300 * SECOND_NS
POLL_S, FIRST_DATA_S, LONGEST_WAIT_S = 0.5, 3.0, 10.0
MAX_SAMPLES = 60_000_000
STEP_NS = SECOND_NS // 2


def resumable(events: Iterable[PublishedEvent], now_ns: int) -> dict[str, int]:
    """The recent open events, each with the time from which it needs data."""
    origins_ns = {
        each.last.event_id: from_datetime(each.last.origin.time) for each in events if not each.last.has_ended
    }
    return {key: at_ns - BEFORE_ORIGIN_NS for key, at_ns in origins_ns.items() if 0 < now_ns - at_ns < OLDEST_ORIGIN_NS}


class Backlog:
    def __init__(self, engine_loop: EngineLoop, supervisor: Supervisor, clock: Clock) -> None:
        self._engine_loop, self._supervisor, self._clock = engine_loop, supervisor, clock
        self._heap: list[tuple[int, int, Packet]] = []
        self._serials, self._sample_count, self._channel_ids = count(), 0, set[str]()
        self._data_ns = 0  # of all channels, since the last poll

    async def catch_up(self, since_ns: int) -> None:
        """Returns when the engine has reached the present, and has said what stands."""
        self._supervisor.begin_in_the_past(since_ns)
        await self._gather()
        supervisor = self._supervisor
        while self._collect() and self._heap[0][0] <= self._clock.now_ns():
            deadline_ns = time.monotonic_ns() + SLICE_NS
            while self._heap and time.monotonic_ns() < deadline_ns and self._heap[0][0] <= self._clock.now_ns():
                end_ns, _, packet = heappop(self._heap)
                if end_ns - supervisor.advanced_ns > STEP_NS and supervisor.now_ns > supervisor.advanced_ns:
                    supervisor.advance()
                supervisor.now_ns = max(supervisor.now_ns, end_ns)
                if self._engine_loop.station_in_use(packet):
                    self._engine_loop.feed([packet])
            await asyncio.sleep(0)
        for _, _, packet in sorted(self._heap):
            self._engine_loop.queue.put(packet)
        supervisor.set_time(self._clock.now_ns())
        supervisor.advance()
        supervisor.reach_the_present()

    async def _gather(self) -> None:
        """All of it first: a server may send one station after another. It is over when data come at their own pace."""
        began_s, had_backlog = time.monotonic(), False
        while time.monotonic() - began_s < LONGEST_WAIT_S and self._sample_count < MAX_SAMPLES:
            self._data_ns = 0
            await asyncio.sleep(POLL_S)
            self._collect()
            self._supervisor.advance()  # for the watchdog
            had_backlog = had_backlog or bool(self._heap and self._heap[0][0] < self._clock.now_ns() - SILENT_NS)
            at_own_pace = self._data_ns <= 4 * POLL_S * SECOND_NS * len(self._channel_ids)
            if at_own_pace and (had_backlog or time.monotonic() - began_s > FIRST_DATA_S):
                return

    def _collect(self) -> bool:
        """Whether any data are waiting."""
        while item := self._engine_loop.queue.take(0):
            if isinstance(item.content, Packet):
                self._keep([item.content])
            else:
                self._engine_loop.unpack(item.content, self._keep)
        return bool(self._heap)

    def _keep(self, packets: list[Packet]) -> None:
        for packet in packets:
            heappush(self._heap, (packet.end_ns, next(self._serials), packet))
            self._channel_ids.add(packet.channel_id)
            self._sample_count += len(packet.counts)
            self._data_ns += packet.end_ns - packet.start_ns
