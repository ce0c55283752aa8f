"""The daemon's time: the host's, or the stations' where most of them are ahead of it.

Data cannot come from the future, so most stations being ahead means that the host is slow. Data can be late, so
stations never set the time back: a backfill stays old.
"""

import time
from bisect import bisect_left, insort
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import takewhile

from eewd.core.packet import Packet
from eewd.core.timeliness import SILENT_NS, TOLERATED_LEAD_NS
from eewd.core.times import SECOND_NS

QUORUM = 3
SAME_OFFSET_NS = SECOND_NS // 50  # a smaller change is not worth a new place in the order


HOLD_NS = 2 * SECOND_NS
MAX_HELD = 10_000


class Clock:
    def __init__(
        self, host_ns: Callable[[], int] = time.time_ns, monotonic_ns: Callable[[], int] = time.monotonic_ns
    ) -> None:
        self._host_ns, self._monotonic_ns = host_ns, monotonic_ns
        # An offset is a station's time less monotonic time, which a step of the host clock leaves true.
        self._heard: dict[str, tuple[int, int]] = {}  # station: when, and its offset; the longest silent first
        self._offsets_ns: list[int] = []  # sorted
        self._agreed_offset_ns: int | None = None  # outlasts a silence, as a slow host stays slow

    def hear(self, station: str, end_ns: int, arrived_ns: int) -> bool:
        """Note that data up to `end_ns` came at the monotonic time `arrived_ns`. Whether that may move the clock."""
        offset_ns, last = end_ns - arrived_ns, self._heard.pop(station, None)
        if last and abs(offset_ns - last[1]) < SAME_OFFSET_NS:
            offset_ns = last[1]
        else:
            if last:
                self._withdraw(last[1])
            insort(self._offsets_ns, offset_ns)
        self._heard[station] = arrived_ns, offset_ns
        before_ns = self._agreed_offset_ns
        if (count := len(self._offsets_ns)) >= QUORUM:
            self._agreed_offset_ns = self._offsets_ns[-max(QUORUM, count // 2 + 1)]
        return self._agreed_offset_ns != before_ns

    def forget_silent(self) -> None:
        oldest_ns = self._monotonic_ns() - SILENT_NS
        for station in list(takewhile(lambda station: self._heard[station][0] < oldest_ns, self._heard)):
            self._withdraw(self._heard.pop(station)[1])

    def now_ns(self) -> int:
        if self._agreed_offset_ns is None:
            return self._host_ns()
        return max(self._host_ns(), self._monotonic_ns() + self._agreed_offset_ns)

    @property
    def lead_s(self) -> float:
        """How far this clock is ahead of the host's."""
        return max(0.0, (self.now_ns() - self._host_ns()) / SECOND_NS)

    @property
    def latency_s(self) -> float | None:
        """By the host's clock, the median age of the stations' newest samples when they came."""
        if not self._offsets_ns:
            return None
        return (self._host_ns() - self._monotonic_ns() - self._offsets_ns[len(self._offsets_ns) // 2]) / SECOND_NS

    def _withdraw(self, offset_ns: int) -> None:
        del self._offsets_ns[bisect_left(self._offsets_ns, offset_ns)]


class EarlyPackets:
    def __init__(self) -> None:
        self._held: list[tuple[int, int, int, Packet]] = []  # a heap of: end, serial number, deadline, packet
        self._serial = 0

    def admit(self, packet: Packet, now_ns: int, monotonic_ns: int) -> list[Packet]:
        """What is ready for the engine, now that this packet has come."""
        if not self._held and packet.end_ns <= now_ns + TOLERATED_LEAD_NS:
            return [packet]
        self._serial += 1
        heappush(self._held, (packet.end_ns, self._serial, monotonic_ns + HOLD_NS, packet))
        ready = []
        while self._held and (self._held[0][0] <= now_ns + TOLERATED_LEAD_NS or len(self._held) > MAX_HELD):
            ready.append(heappop(self._held)[-1])
        return ready

    def release(self, now_ns: int, monotonic_ns: int) -> list[Packet]:
        """Those that the clock has reached, and those that have waited in vain, for the engine to refuse."""
        held, self._held, ready = sorted(self._held), [], []
        for entry in held:
            end_ns, _, deadline_ns, packet = entry
            if end_ns <= now_ns + TOLERATED_LEAD_NS or deadline_ns <= monotonic_ns:
                ready.append(packet)
            else:
                self._held.append(entry)  # a sorted list is a heap
        return ready
