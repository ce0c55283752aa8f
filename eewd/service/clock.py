"""The daemon's time: the host's, or the stations' where most of those configured are ahead of it.

Data cannot come from the future, so most stations being ahead means that the host is slow. Data can be late, so
stations never set the time back: a backfill stays old. No single message moves the clock, and no step of the host's
that takes it away from the stations.
"""

import time
from bisect import bisect_left, insort
from collections.abc import Callable
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import NamedTuple

from eewd.core.packet import Packet
from eewd.core.timeliness import MAX_DELAY_NS, SILENT_NS, STALL_NS, TOLERATED_LEAD_NS
from eewd.core.times import SECOND_NS

QUORUM = 3
SAME_OFFSET_NS = SECOND_NS // 50  # a smaller change is not worth a new place in the order
PROOF_NS = SECOND_NS  # of unbroken data, before a station's time counts
REPLACED_NS = 10 * SECOND_NS  # the silence of a station's old time, before another replaces it
LONGEST_STEP_NS = 5 * SECOND_NS  # of one message, beyond the clock
SWEEP_NS = 2 * SECOND_NS
HOLD_NS = 3 * SECOND_NS
MAX_HELD = 10_000


class ClockSnapshot(NamedTuple):
    now_ns: int
    lead_s: float  # of this clock over the host's
    latency_s: float | None  # by the host's clock, the median age of the stations' newest samples when they came


@dataclass(slots=True)
class _Timebase:
    """A station's unbroken data. An offset is its time less monotonic time, which a step of the host leaves true."""

    start_ns: int
    trusted_ns: int  # monotonic: from when it may vote
    heard_ns: int
    offset_ns: int
    vote_ns: int | None = None


class Clock:
    def __init__(
        self,
        station_count: int,
        host_ns: Callable[[], int] = time.time_ns,
        monotonic_ns: Callable[[], int] = time.monotonic_ns,
    ) -> None:
        self.station_count = station_count
        self._host_ns, self._monotonic_ns = host_ns, monotonic_ns
        self._timebases: dict[str, _Timebase] = {}
        self._successors: dict[str, _Timebase] = {}  # where a station has leapt to another time
        self._known: set[str] = set()
        self._votes_ns: list[int] = []  # sorted
        self._swept_ns = monotonic_ns() - SILENT_NS
        self._agreed_offset_ns: int | None = None  # outlasts a silence, as a slow host stays slow
        self._median_offset_ns: int | None = None  # of however few: they can hold the clock, though not move it
        self._behind_since_ns: int | None = None
        self._host_offset_ns = host_ns() - monotonic_ns()  # as far as it is believed

    def hear(self, station: str, start_ns: int, end_ns: int, arrived_ns: int) -> bool:
        """Once for each message with a station's data, at its monotonic time. Whether that may move the clock."""
        own = self._timebases.get(station)
        if end_ns - start_ns > LONGEST_STEP_NS:
            end_ns = min(end_ns, max(start_ns, self.now_ns()) + LONGEST_STEP_NS)
        if own is None or not _continues(own, start_ns, end_ns, arrived_ns):
            return self._hear_leap(station, start_ns, end_ns, arrived_ns)
        if self._successors and (other := self._successors.get(station)) and not self._agrees_with_host(other):
            del self._successors[station]
        # The lesser of two messages, so that one cannot steer.
        vote_ns, own.offset_ns, own.heard_ns = min(own.offset_ns, end_ns - arrived_ns), end_ns - arrived_ns, arrived_ns
        if own.vote_ns is None and (start_ns - own.start_ns < PROOF_NS or arrived_ns < own.trusted_ns):
            return False
        return (own.vote_ns is None or abs(vote_ns - own.vote_ns) >= SAME_OFFSET_NS) and self._vote(own, vote_ns)

    def know(self, station: str) -> None:
        """It has sent data before, so data from the future are a change of its time."""
        self._known.add(station)

    def forget_silent(self) -> None:
        oldest_ns = self._monotonic_ns() - SILENT_NS
        if oldest_ns - self._swept_ns < SWEEP_NS:
            return
        self._swept_ns = oldest_ns
        for station in [station for station, own in self._timebases.items() if own.heard_ns < oldest_ns]:
            self._withdraw(self._timebases.pop(station))
            self._successors.pop(station, None)
        self._count_votes(self._monotonic_ns())

    def now_ns(self) -> int:
        """Safe from any thread."""
        monotonic_ns, agreed_ns, median_ns = self._monotonic_ns(), self._agreed_offset_ns, self._median_offset_ns
        host_offset_ns = self._host_ns() - monotonic_ns
        stepped = host_offset_ns > self._host_offset_ns + TOLERATED_LEAD_NS
        if not stepped or median_ns is None or host_offset_ns - median_ns < SILENT_NS:
            self._host_offset_ns = host_offset_ns
        return monotonic_ns + (self._host_offset_ns if agreed_ns is None else max(self._host_offset_ns, agreed_ns))

    def snapshot(self) -> ClockSnapshot:
        now_ns, host_ns, votes_ns = self.now_ns(), self._host_ns(), self._votes_ns
        latency_ns = host_ns - self._monotonic_ns() - votes_ns[len(votes_ns) // 2] if votes_ns else None
        lead_s = (now_ns - host_ns) / SECOND_NS
        return ClockSnapshot(
            now_ns, lead_s if lead_s > 0 or lead_s < -1 else 0.0, latency_ns and latency_ns / SECOND_NS
        )

    def _hear_leap(self, station: str, start_ns: int, end_ns: int, arrived_ns: int) -> bool:
        new, old = self._successors.pop(station, None), self._timebases.get(station)
        if new is None or not _continues(new, start_ns, end_ns, arrived_ns):
            new = _Timebase(start_ns, arrived_ns, arrived_ns, end_ns - arrived_ns)
            if station in self._known and start_ns > max(self.now_ns(), self._host_ns()) + TOLERATED_LEAD_NS:
                new.trusted_ns += REPLACED_NS  # a leap into the future has to last, which a burst does not
            self.know(station)
        new.heard_ns, new.offset_ns = arrived_ns, end_ns - arrived_ns
        is_right = self._agrees_with_host(new) and start_ns - new.start_ns >= PROOF_NS
        unproven = old is None or (old.vote_ns is None and not self._agrees_with_host(old))
        if is_right or unproven or (old and arrived_ns - old.heard_ns > REPLACED_NS):
            self._timebases[station] = new
            if old:
                self._withdraw(old)
        else:
            self._successors[station] = new
        return False

    def _agrees_with_host(self, own: _Timebase) -> bool:
        return -SILENT_NS < own.offset_ns - (self._host_ns() - self._monotonic_ns()) < TOLERATED_LEAD_NS

    def _vote(self, own: _Timebase, vote_ns: int) -> bool:
        self._withdraw(own)
        own.vote_ns = vote_ns
        insort(self._votes_ns, vote_ns)
        return self._count_votes(own.heard_ns)

    def _count_votes(self, monotonic_ns: int) -> bool:
        votes_ns, before_ns = self._votes_ns, self._agreed_offset_ns
        if votes_ns:
            self._median_offset_ns = votes_ns[len(votes_ns) // 2]
        if len(votes_ns) < (majority := max(QUORUM, self.station_count // 2 + 1)):
            return False
        # A stalled link's backlog also makes the stations look behind, until it has been read.
        is_near = before_ns is None or votes_ns[-majority] > before_ns - TOLERATED_LEAD_NS
        self._behind_since_ns = None if is_near else self._behind_since_ns or monotonic_ns
        if self._behind_since_ns is None or monotonic_ns - self._behind_since_ns > STALL_NS:
            self._agreed_offset_ns = votes_ns[-majority]
        return self._agreed_offset_ns != before_ns

    def _withdraw(self, own: _Timebase) -> None:
        if own.vote_ns is not None:
            del self._votes_ns[bisect_left(self._votes_ns, own.vote_ns)]


def _continues(own: _Timebase, start_ns: int, end_ns: int, arrived_ns: int) -> bool:
    return (
        start_ns - arrived_ns <= own.offset_ns + TOLERATED_LEAD_NS
        and end_ns - arrived_ns > own.offset_ns - MAX_DELAY_NS
    )


class EarlyPackets:
    """Packets that are ahead of the clock wait here briefly, in case the clock is about to follow the stations."""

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
