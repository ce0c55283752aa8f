"""After a restart: the servers' backlog goes through the engine in data time, as in a replay."""

import asyncio
import math
import time
from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from itertools import count
from pathlib import Path

from eewd.core.packet import Packet
from eewd.core.timeliness import SILENT_NS
from eewd.core.times import SECOND_NS, from_datetime
from eewd.publish.journal_file import FILE_NAME
from eewd.publish.lifecycle import PublishedEvent
from eewd.service.clock import Clock
from eewd.service.engine_loop import SLICE_NS, EngineLoop
from eewd.service.supervisor import Supervisor

BEFORE_ORIGIN_NS = 30 * SECOND_NS  # for the filters and the picker to settle
OLDEST_ORIGIN_NS = 300 * SECOND_NS
RESTART_S = 180.0  # a running daemon touches its journal every minute
MISSED_NS, MAX_MISSED_CHANNEL_NS = 75 * SECOND_NS, 100_000 * SECOND_NS  # about five seconds of work
POLL_S, LONGEST_WAIT_S = 0.5, 10.0
LONGEST_CATCH_UP_S = 30.0  # nothing is told meanwhile, and a host with no time to spare would never get there
MAX_SAMPLES = 60_000_000
STEP_NS = SECOND_NS // 2


def seconds_since_written(state_dir: Path) -> float:
    """About how long ago the last run ended."""
    try:
        return time.time() - max(path.stat().st_mtime for path in state_dir.glob(f"{FILE_NAME}*"))
    except (OSError, ValueError):
        return math.inf


def resumable(events: Iterable[PublishedEvent], now_ns: int) -> set[str]:
    return {each.last.event_id for each in events if _is_recent(each, now_ns) and not each.last.has_ended}


def backlog_start_ns(events: Iterable[PublishedEvent], down_s: float, channel_count: int, now_ns: int) -> int | None:
    """For an earthquake that began while eewd was down; and never from the middle of one, whose S would pass for P."""
    starts_ns = [from_datetime(each.last.origin.time) - BEFORE_ORIGIN_NS for each in events if _is_recent(each, now_ns)]
    missed_ns = min(MISSED_NS, MAX_MISSED_CHANNEL_NS // channel_count)
    if down_s < RESTART_S and missed_ns > SILENT_NS:
        starts_ns.append(now_ns - missed_ns)
    return min(starts_ns, default=None)


def _is_recent(event: PublishedEvent, now_ns: int) -> bool:
    return 0 < now_ns - from_datetime(event.last.origin.time) < OLDEST_ORIGIN_NS


class Backlog:
    def __init__(self, engine_loop: EngineLoop, supervisor: Supervisor, clock: Clock) -> None:
        self._engine_loop, self._supervisor, self._clock = engine_loop, supervisor, clock
        self._heap: list[tuple[int, int, Packet]] = []
        self._serials, self._sample_count, self._channel_ids = count(), 0, set[str]()
        self._data_ns = 0  # of all channels, since the last poll

    async def catch_up(self, since_ns: int, servers: Sequence[frozenset[str]]) -> None:
        """Returns when the engine has reached the present and said what stands. `servers` are each one's channels."""
        self._supervisor.begin_in_the_past(since_ns)
        await self._gather(servers)
        supervisor, give_up_s = self._supervisor, time.monotonic() + LONGEST_CATCH_UP_S
        while self._collect() and self._heap[0][0] <= self._clock.now_ns() and time.monotonic() < give_up_s:
            deadline_ns = time.monotonic_ns() + SLICE_NS
            while self._heap and time.monotonic_ns() < deadline_ns and self._heap[0][0] <= self._clock.now_ns():
                end_ns, _, packet = heappop(self._heap)
                if end_ns - supervisor.advanced_ns > STEP_NS and supervisor.now_ns > supervisor.advanced_ns:
                    supervisor.advance()
                supervisor.now_ns = max(supervisor.now_ns, end_ns)
                if station := self._engine_loop.station_in_use(packet):
                    self._clock.know(station)
                    self._engine_loop.feed([packet])
            await asyncio.sleep(0)
        for _, _, packet in sorted(self._heap):
            self._engine_loop.queue.put(packet)
        supervisor.set_time(self._clock.now_ns())
        supervisor.advance()
        supervisor.reach_the_present()

    async def _gather(self, servers: Sequence[frozenset[str]]) -> None:
        """All of it first, as a server may send station by station: until each sends at its own pace."""
        began_s = time.monotonic()
        while time.monotonic() - began_s < LONGEST_WAIT_S and self._sample_count < MAX_SAMPLES:
            all_answered = all(channel_ids & self._channel_ids for channel_ids in servers)
            self._data_ns = 0
            await asyncio.sleep(POLL_S)
            self._collect()
            self._supervisor.advance()  # for the watchdog
            if all_answered and self._data_ns <= 4 * POLL_S * SECOND_NS * len(self._channel_ids):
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
