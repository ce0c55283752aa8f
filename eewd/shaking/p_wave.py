"""The first seconds after one pick, and whether they look like the start of strong shaking."""

import math
from dataclasses import dataclass, field

import numpy as np

from eewd.core.arrays import Flags, Samples
from eewd.core.observations import (
    CLIPPED,
    DISPLACEMENT_CM,
    FRAME_NS,
    P_WINDOW_COLUMNS,
    PA_CM_S2,
    PD_CM,
    PV_CM_S,
    TAU_C_S,
    VELOCITY_CM_S,
    WINDOWS_S,
    Peaks,
    Pick,
    PickVerdict,
    PWindowUpdate,
    window_steps,
)
from eewd.core.times import to_ns
from eewd.network.picks.course import builds_up

LONGEST_WINDOW_S = 6.0  # longer windows hold the S wave of moderate earthquakes, and overstate them
# What strong shaking begins with, and noise, drift and small glitches do not.
MIN_PA_CM_S2, MIN_PV_CM_S, MIN_SIGNAL_TO_NOISE, MIN_DOMINANT_HZ = 10.0, 0.5, 3.0, 1.0
TAU_C_RANGE_S = (0.2, 10.0)
SETTLED_S = 0.25  # an offset has shown itself by then, in a velocity that only grows
MAX_LEAP = 0.6  # the share of the peak acceleration that one instant may have brought: a wave builds up
# A geophone that goes off scale at this much, and stays there for so many frames, is in strong shaking.
OFF_SCALE_PV_CM_S, OFF_SCALE_PD_CM, OFF_SCALE_FRAMES = 1.0, 0.03, 3

_WINDOWS_S = WINDOWS_S[: window_steps(LONGEST_WINDOW_S)]
_SETTLED_STEP = np.maximum(_WINDOWS_S.searchsorted(_WINDOWS_S - SETTLED_S + 1e-9) - 1, 0)
_FOLLOWED_NS = to_ns(LONGEST_WINDOW_S + 2)


@dataclass(slots=True)
class PWave:
    pick: Pick
    glitch: bool | None = None  # None until the verdict
    steps: int = 0
    rows: Samples = field(default_factory=lambda: np.zeros((len(_WINDOWS_S), P_WINDOW_COLUMNS), np.float32))
    clipped_cm_s: list[float] = field(default_factory=list)  # the peak velocity of each clipped frame

    @property
    def pa_cm_s2(self) -> float:
        return self.rows.item(max(self.steps - 1, 0), PA_CM_S2)

    def update(self, news: PickVerdict | PWindowUpdate | Peaks) -> bool:
        """Whether the news was of this wave."""
        if isinstance(news, Peaks):
            return self._note_clipping(news)
        if self.pick.onset_ns != news.onset_ns:
            return False
        if isinstance(news, PickVerdict):
            self.glitch = news.glitch
            return True
        if news.first_step != self.steps or self.steps == len(_WINDOWS_S):
            return False
        self.steps = min(self.steps + len(news.rows), len(_WINDOWS_S))
        self.rows[news.first_step : self.steps] = news.rows[: self.steps - news.first_step]
        return True

    def is_shaking(self) -> Flags:
        """For each window so far. A glitch too soon after a real pick has no verdict of its own, and must fail here."""
        pd_cm, pv_cm_s, pa_cm_s2, tau_c_s = self.rows[: self.steps, [PD_CM, PV_CM_S, PA_CM_S2, TAU_C_S]].T
        leap_cm_s2 = np.maximum.accumulate(np.diff(pa_cm_s2, prepend=0))
        settled_cm_s2 = pa_cm_s2[_SETTLED_STEP[: self.steps]]
        return np.asarray(
            (leap_cm_s2 <= MAX_LEAP * pa_cm_s2)
            & (settled_cm_s2 >= MIN_PA_CM_S2)
            & (pv_cm_s >= MIN_PV_CM_S)
            & (settled_cm_s2 >= 2 * math.pi * MIN_DOMINANT_HZ * pv_cm_s)
            & (pd_cm > MIN_SIGNAL_TO_NOISE * self.pick.noise[DISPLACEMENT_CM])
            & (tau_c_s >= TAU_C_RANGE_S[0])
            & (tau_c_s <= TAU_C_RANGE_S[1])
        )

    def builds_up(self) -> Flags:
        """For each window so far."""
        return builds_up(self.rows[: self.steps, PA_CM_S2])

    def off_scale_cm_s(self) -> float:
        """The velocity at which lasting clipping began and ended the windows, or 0."""
        pd_cm, pv_cm_s, pa_cm_s2 = self.rows[self.steps - 1, [PD_CM, PV_CM_S, PA_CM_S2]].tolist()
        strong = pv_cm_s >= OFF_SCALE_PV_CM_S and pd_cm >= OFF_SCALE_PD_CM
        if not strong or len(self.clipped_cm_s) < OFF_SCALE_FRAMES:
            return 0.0
        leap_cm_s2 = np.diff(self.rows[: self.steps, PA_CM_S2], prepend=0).max()
        is_wave = leap_cm_s2 <= MAX_LEAP * pa_cm_s2 and pa_cm_s2 >= math.tau * MIN_DOMINANT_HZ * pv_cm_s
        return float(min(self.clipped_cm_s[0], 2 * pv_cm_s)) if is_wave else 0.0

    def _note_clipping(self, peaks: Peaks) -> bool:
        first = self.pick.onset_ns // FRAME_NS - peaks.first_frame
        stop = (self.pick.onset_ns + _FOLLOWED_NS) // FRAME_NS - peaks.first_frame
        if stop <= 0 or self.steps == len(_WINDOWS_S):
            return False
        clipped_cm_s = [row[VELOCITY_CM_S] for row in peaks.rows[max(first, 0) : stop].tolist() if row[CLIPPED]]
        self.clipped_cm_s += clipped_cm_s
        return bool(clipped_cm_s)
