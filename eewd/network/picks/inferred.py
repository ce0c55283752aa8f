"""Picks for a P wave that came under another earthquake's waves, measured from the stations' peaks."""

import math

import numpy as np

from eewd.core import observations as columns
from eewd.core.observations import (
    FRAME_NS,
    NOISE_FRAMES,
    P_WINDOW_COLUMNS,
    WINDOWS_S,
    Pick,
    PWindowUpdate,
    window_steps,
)
from eewd.core.timeliness import MAX_PICK_AGE_NS
from eewd.core.times import SECOND_NS
from eewd.network.picks.arrivals import Arrival, Arrivals
from eewd.network.picks.envelopes import Envelopes

SIGMA_S = 0.5
NEAR_NS = 3 * SECOND_NS // 2  # a pick this near the expected onset is that onset
_WINDOWS_NS = (WINDOWS_S * SECOND_NS).astype(np.int64)
_SOURCES = {
    columns.PD_CM: columns.DISPLACEMENT_CM,
    columns.PV_CM_S: columns.VELOCITY_CM_S,
    columns.PA_CM_S2: columns.ACCELERATION_CM_S2,
    columns.PD_SHORT_CM: columns.SHORT_CM,
    columns.PD_PLAIN_CM: columns.DISPLACEMENT_CM,
}


class InferredPicks:
    def __init__(self, arrivals: Arrivals, envelopes: Envelopes) -> None:
        self._arrivals, self._envelopes = arrivals, envelopes
        self._expected: dict[Arrival, int] = {}  # an earlier pick, and the onset at its sensor
        self._growing: list[Arrival] = []

    @property
    def awaited_count(self) -> int:
        return len(self._expected)

    def expect(self, onsets_ns: dict[Arrival, int], now_ns: int) -> list[Arrival]:
        """Expect P again at the sensors of earlier picks. Returns the picks of the stations that it has reached."""
        self._expected |= onsets_ns
        return self.advance(now_ns)

    def advance(self, now_ns: int) -> list[Arrival]:
        """Returns one pick for each station that has just sent the first second of an expected P wave."""
        expected, self._expected, found = self._expected, {}, []
        for earlier, onset_ns in expected.items():
            if len(self._envelopes.peaks(earlier.pick.channel_id, onset_ns // FRAME_NS, onset_ns // FRAME_NS + 2)) == 2:
                found += self._pick(earlier, onset_ns, now_ns)[:1]
            elif now_ns - onset_ns < MAX_PICK_AGE_NS:
                self._expected[earlier] = onset_ns
        self._growing = [arrival for arrival in self._growing if self._grow(arrival, now_ns)]
        return found

    def picked_near(self, station: int, onset_ns: int) -> list[Arrival]:
        return [each for each in self._arrivals.at(station) if abs(each.onset_ns - onset_ns) < NEAR_NS]

    def _pick(self, earlier: Arrival, onset_ns: int, now_ns: int) -> list[Arrival]:
        picks = self.picked_near(earlier.station, onset_ns)
        if not picks:
            for sensor in self._arrivals.same_wave(earlier):
                if (arrival := self.infer(sensor, onset_ns, now_ns)) and self._arrivals.add(arrival):
                    self._growing.append(arrival)
                    picks.append(arrival)
        for arrival in picks:
            arrival.expected = True
        self._arrivals.revision += 1
        return [arrival for arrival in picks if not arrival.glitch]

    def infer(self, earlier: Arrival, onset_ns: int, now_ns: int) -> Arrival | None:
        """On an earlier pick's channel. None if its peaks of the seconds before are not held."""
        channel_id, frame = earlier.pick.channel_id, onset_ns // FRAME_NS
        before = self._envelopes.peaks(channel_id, frame - NOISE_FRAMES, frame, backwards=True)
        if not len(before):
            return None
        noise = tuple(before.max(axis=0).tolist())
        rms_cm_s2 = float(before[:4, columns.ACCELERATION_CM_S2].mean()) / 3
        arrival = Arrival(
            Pick(channel_id, onset_ns, SIGMA_S, rms_cm_s2, noise), earlier.channel, earlier.station, now_ns
        )
        arrival.glitch, arrival.inferred = False, True
        arrival.weigh(self._envelopes.faded(arrival.pick))
        self._grow(arrival, now_ns)
        return arrival if arrival.steps else None

    def _grow(self, arrival: Arrival, now_ns: int) -> bool:
        """Whether its windows may grow further."""
        first, last = (int(arrival.onset_ns + each) // FRAME_NS for each in (0, _WINDOWS_NS[-1]))
        peaks = np.maximum.accumulate(self._envelopes.peaks(arrival.pick.channel_id, first, last + 1), axis=0)
        sound = int(np.count_nonzero(peaks[:, columns.CLIPPED] == 0))
        steps = window_steps(((first + sound) * FRAME_NS - 1000 - arrival.onset_ns) / SECOND_NS)
        if steps > arrival.steps:
            reached = peaks[(arrival.onset_ns + _WINDOWS_NS[arrival.steps : steps]) // FRAME_NS - first]
            rows = np.zeros((len(reached), P_WINDOW_COLUMNS), np.float32)
            rows[:, list(_SOURCES)] = reached[:, list(_SOURCES.values())]
            period_s = math.tau * rows[:, columns.PD_CM] / (rows[:, columns.PV_CM_S] + 1e-12)
            rows[:, columns.TAU_C_S] = rows[:, columns.TAU_C_WEAK_S] = period_s
            arrival.grow(PWindowUpdate(arrival.pick.channel_id, arrival.onset_ns, arrival.steps, rows))
        waited_ns = now_ns - arrival.onset_ns - _WINDOWS_NS[-1]
        return bool(sound == len(peaks) and steps < len(WINDOWS_S) and waited_ns < MAX_PICK_AGE_NS)
