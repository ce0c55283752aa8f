"""Picks, with the measurements that have come in for each."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from eewd.core.arrays import Flags, Samples
from eewd.core.inventory import Channel
from eewd.core.observations import (
    ACCELERATION_CM_S2,
    P_WINDOW_COLUMNS,
    PA_CM_S2,
    WINDOWS_S,
    Pick,
    PickVerdict,
    PWindowUpdate,
    window_steps,
)
from eewd.core.times import SECOND_NS

KEPT_NS = 300 * SECOND_NS
CLEAR_P_SNR, S_OVER_P = 15.0, 12.0
P_CODA_SHARE = 0.3  # of its peak, what a P wave keeps up until S comes
FREQUENT_NS = 120 * SECOND_NS
ONSET_STEPS, MATURE_STEPS = window_steps(3.0), window_steps(1.5)
# Two sensors of a station that pick within this have seen the same wave.
SAME_WAVE_NS = SECOND_NS
LATE_NS = 3 * SECOND_NS


@dataclass(eq=False, slots=True)
class Arrival:
    pick: Pick
    channel: Channel
    station: int  # its row in `Stations`
    received_ns: int
    glitch: bool | None = None  # None until the verdict
    claimed: bool = False  # it is the P wave of an event
    follows: "Arrival | None" = None  # its channel's pick of some seconds before
    frequent: bool = False  # its station has been picking often
    strength_cm_s2: float = 1e-6  # peak acceleration of the first seconds, less the noise that rides on it
    steps: int = 0
    revision: int = 0  # rises when it is judged or matures, and each time that its strength doubles
    rows: Samples = field(default_factory=lambda: np.zeros((len(WINDOWS_S), P_WINDOW_COLUMNS), np.float32))
    expected: bool = False  # an earthquake under another's waves was due here, so nothing explains it away
    inferred: bool = False  # no picker fired: its onset is only where one was expected
    onset_ns: int = field(init=False)

    def __post_init__(self) -> None:
        self.onset_ns = self.pick.onset_ns

    def grow(self, update: PWindowUpdate) -> None:
        if update.first_step == self.steps:
            self.steps += len(update.rows)
            self.rows[update.first_step : self.steps] = update.rows
            if update.first_step < ONSET_STEPS:
                was = update.first_step >= MATURE_STEPS, math.frexp(self.strength_cm_s2)[1]
                self.weigh(self.pick)
                self.revision += was != (self.mature, math.frexp(self.strength_cm_s2)[1])

    def weigh(self, pick: Pick) -> None:
        """`pick` is its own, perhaps with a better measure of the noise."""
        self.pick = pick
        peak = self.rows.item(max(min(self.steps, ONSET_STEPS) - 1, 0), PA_CM_S2)
        self.strength_cm_s2 = max(peak - self.background_cm_s2, 0.3 * peak, 1e-6)

    @property
    def background_cm_s2(self) -> float:
        """The peak acceleration that there would have been without it."""
        return self.pick.noise[ACCELERATION_CM_S2]

    @property
    def mature(self) -> bool:
        """Its window is long enough to compare its strength with other picks'."""
        return self.steps >= MATURE_STEPS

    @property
    def settled(self) -> bool:
        """Its verdict and its strength will not change."""
        return self.glitch is not None and self.steps >= ONSET_STEPS

    @property
    def late(self) -> bool:
        """So that much of its station's later data may have come with it."""
        return self.received_ns - self.onset_ns > LATE_NS

    @property
    def secondary(self) -> bool:
        """It looks like the S wave of a clear P that no event has claimed yet."""
        first = self.follows
        if (
            first is None
            or self.expected
            or first.claimed
            or first.glitch
            or first.strength_cm_s2 < CLEAR_P_SNR * first.pick.noise_cm_s2
            or self.background_cm_s2 < P_CODA_SHARE * first.strength_cm_s2
        ):
            return False
        return self.strength_cm_s2 < S_OVER_P * max(first.strength_cm_s2, self.background_cm_s2)

    @property
    def sigma_s(self) -> float:
        """An onset that barely rises from the noise may have begun well before it showed."""
        return math.hypot(self.pick.sigma_s, min(5 * self.pick.noise_cm_s2 / self.strength_cm_s2, 1.0))


class Arrivals:
    def __init__(self) -> None:
        self.recent: deque[Arrival] = deque()
        self.revision = 0  # rises with each pick and verdict
        self._by_pick: dict[tuple[str, int], Arrival] = {}
        self._by_station: dict[int, deque[Arrival]] = {}

    def add(self, arrival: Arrival) -> bool:
        """False for a pick that has come before."""
        key = arrival.pick.channel_id, arrival.onset_ns
        if new := key not in self._by_pick:
            self._by_pick[key] = arrival
            earlier = (each.onset_ns - arrival.onset_ns for each in self.at(arrival.station) if not each.glitch)
            arrival.frequent = sum(-FREQUENT_NS < apart_ns < -3 * SECOND_NS for apart_ns in earlier) >= 2
            arrival.follows = next(
                (each for each in reversed(self.at(arrival.station)) if _follows(arrival, each)), None
            )
            self.recent.append(arrival)
            self._by_station.setdefault(arrival.station, deque()).append(arrival)
            self.revision += 1
        return new

    def judge(self, verdict: PickVerdict) -> None:
        if arrival := self._by_pick.get((verdict.channel_id, verdict.onset_ns)):
            arrival.glitch = verdict.glitch
            arrival.revision += 1
            self.revision += 1

    def grow(self, update: PWindowUpdate) -> None:
        if arrival := self._by_pick.get((update.channel_id, update.onset_ns)):
            arrival.grow(update)

    def at(self, station: int) -> deque[Arrival]:
        return self._by_station.get(station, deque())

    def latest(self, wanted: Flags, since_ns: int) -> list[Arrival]:
        """The last sound pick of each wanted station, in the order in which the stations began to pick."""
        sound = (each for each in self.recent if each.glitch is False and each.onset_ns > since_ns)
        return [each for each in {each.station: each for each in sound}.values() if wanted[each.station]]

    def same_wave(self, arrival: Arrival) -> list[Arrival]:
        """The arrival, then the same wave on the station's other sensors."""
        return [arrival] + [
            other
            for other in self.at(arrival.station)
            if other.pick.channel_id != arrival.pick.channel_id
            and not other.glitch
            and abs(other.onset_ns - arrival.onset_ns) < SAME_WAVE_NS
        ]

    def forget(self, now_ns: int) -> None:
        while self.recent and self.recent[0].received_ns < now_ns - KEPT_NS:
            old = self.recent.popleft()
            old.follows = None  # or a restless station's picks would hold one another for ever
            del self._by_pick[old.pick.channel_id, old.onset_ns]
            self._by_station[old.station].popleft()


def _follows(later: Arrival, earlier: Arrival) -> bool:
    same = earlier.pick.channel_id == later.pick.channel_id
    return same and 2 * SECOND_NS < later.onset_ns - earlier.onset_ns < 15 * SECOND_NS
