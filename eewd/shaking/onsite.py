"""Alerts from one station's P wave, before any other station has confirmed it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np

from eewd.core.arrays import Flags, Samples
from eewd.core.inventory import FOREVER_NS, station_of
from eewd.core.messages import Mode, OnsiteMessage
from eewd.core.observations import (
    DISPLACEMENT_CM,
    P_WINDOW_COLUMNS,
    PA_CM_S2,
    PD_CM,
    PV_CM_S,
    TAU_C_S,
    WINDOWS_S,
    ChannelStatus,
    Observation,
    Pick,
    PickVerdict,
    PWindowUpdate,
    window_steps,
)
from eewd.core.settings import EngineSettings
from eewd.core.timeliness import ONSITE_MAX_DELAY_NS
from eewd.core.times import SECOND_NS, to_datetime, to_ns
from eewd.shaking.intensity import mmi_of_pgv, on_scale, with_ranges

VALID_FOR = timedelta(seconds=15)
SAME_SHAKING_NS = 120 * SECOND_NS
LONGEST_WINDOW_S = 6.0  # longer windows hold the S wave of moderate earthquakes, and overstate them
# What strong shaking begins with, and noise, drift and small glitches do not.
MIN_PA_CM_S2, MIN_PV_CM_S, MIN_SIGNAL_TO_NOISE, MIN_DOMINANT_HZ = 10.0, 0.5, 3.0, 1.0
TAU_C_RANGE_S = (0.2, 10.0)
SETTLED_S = 0.25  # an offset has shown itself by then, in a velocity that only grows
MAX_LEAP = 0.6  # the share of the peak acceleration that one instant may have brought: a wave builds up
# The alert leaves while Pd is still growing, so the shaking is more often above the prediction than below.
RANGE_MMI = (-1.8, 2.6)

_WINDOWS_S = WINDOWS_S[: window_steps(LONGEST_WINDOW_S)]
_SETTLED_STEP = np.maximum(_WINDOWS_S.searchsorted(_WINDOWS_S - SETTLED_S + 1e-9) - 1, 0)


@dataclass(slots=True)
class _PWave:
    pick: Pick
    glitch: bool | None = None  # None until the verdict
    steps: int = 0
    rows: Samples = field(default_factory=lambda: np.zeros((len(_WINDOWS_S), P_WINDOW_COLUMNS), np.float32))


class OnsiteAlerts:
    """Holds, of each channel, only the picks that are within a window of its latest."""

    def __init__(self, mode: Mode) -> None:
        self._mode = mode
        self._waves: dict[str, list[_PWave]] = {}
        self._alerts: dict[str, tuple[int, float]] = {}  # each station's latest: its onset and its Pd
        self._messages: list[OnsiteMessage] = []

    def receive(self, observations: Iterable[Observation], now_ns: int, settings: EngineSettings) -> None:
        for observation in observations:
            if type(observation) is ChannelStatus:
                continue
            if isinstance(observation, Pick):
                since_ns = observation.onset_ns - to_ns(LONGEST_WINDOW_S)
                earlier = self._waves.get(observation.channel_id, ())
                recent = [wave for wave in earlier if since_ns < wave.pick.onset_ns < observation.onset_ns]
                self._waves[observation.channel_id] = [*recent, _PWave(observation)]
            elif isinstance(observation, PickVerdict | PWindowUpdate):
                waves = self._waves.get(observation.channel_id, [])
                if any(_update(wave, observation) for wave in waves):
                    self._judge(waves, now_ns, settings)

    def take(self) -> list[OnsiteMessage]:
        messages, self._messages = self._messages, []
        return messages

    def _judge(self, waves: list[_PWave], now_ns: int, settings: EngineSettings) -> None:
        sound_until_ns = FOREVER_NS
        for wave in reversed(waves):
            if wave.glitch is not False:
                sound_until_ns = wave.pick.onset_ns  # it is in the windows of the earlier picks too
            elif wave.rows[max(wave.steps - 1, 0), PA_CM_S2] >= MIN_PA_CM_S2 and not self._repeats(wave.pick):
                ends_ns = wave.pick.onset_ns + (_WINDOWS_S[: wave.steps] * SECOND_NS).astype(np.int64)
                usable = (ends_ns >= now_ns - ONSITE_MAX_DELAY_NS) & (ends_ns < sound_until_ns) & _is_shaking(wave)
                if usable.any():
                    self._alert_if_strong(wave, int(np.flatnonzero(usable)[-1]), now_ns, settings)

    def _repeats(self, pick: Pick) -> bool:
        """The ground has not calmed since the last alert. Once it has, a foreshock does not hide its main shock."""
        if (last := self._alerts.get(station_of(pick.channel_id))) is None:
            return False
        since_ns, calm = pick.onset_ns - last[0], pick.noise[DISPLACEMENT_CM] < last[1] / MIN_SIGNAL_TO_NOISE
        return since_ns < (to_ns(2 * LONGEST_WINDOW_S) if calm else SAME_SHAKING_NS)

    def _alert_if_strong(self, wave: _PWave, step: int, now_ns: int, settings: EngineSettings) -> None:
        row, station = wave.rows[step].tolist(), station_of(wave.pick.channel_id)
        mmi = mmi_of_pgv(np.array([10**1.659 * row[PD_CM] ** 0.953]))  # PGV from Pd as in Taiwan's eBEAR
        if on_scale(mmi, settings.intensity_scale)[0] < settings.onsite_intensity:
            return
        self._alerts[station], now = (wave.pick.onset_ns, row[PD_CM]), to_datetime(now_ns)
        self._messages.append(
            OnsiteMessage(
                mode=self._mode,
                station=station,
                data_time=now,
                sent=now,
                expires=now + VALID_FOR,
                p_time=to_datetime(wave.pick.onset_ns),
                window_s=float(_WINDOWS_S[step]),
                pd_cm=round(row[PD_CM], 3),
                tau_c_s=round(row[TAU_C_S], 2),
                scale=settings.intensity_scale,
                intensity=with_ranges(mmi, mmi + RANGE_MMI[0], mmi + RANGE_MMI[1], settings.intensity_scale)[0],
            )
        )


def _update(wave: _PWave, news: PickVerdict | PWindowUpdate) -> bool:
    if wave.pick.onset_ns != news.onset_ns:
        return False
    if isinstance(news, PickVerdict):
        wave.glitch = news.glitch
        return True
    if news.first_step != wave.steps or wave.steps == len(_WINDOWS_S):
        return False
    wave.steps = min(wave.steps + len(news.rows), len(_WINDOWS_S))
    wave.rows[news.first_step : wave.steps] = news.rows[: wave.steps - news.first_step]
    return True


def _is_shaking(wave: _PWave) -> Flags:
    """For each window so far. A glitch too soon after a real pick gets no verdict of its own, and must fail here."""
    pd_cm, pv_cm_s, pa_cm_s2, tau_c_s = wave.rows[: wave.steps, [PD_CM, PV_CM_S, PA_CM_S2, TAU_C_S]].T
    leap_cm_s2 = np.maximum.accumulate(np.diff(pa_cm_s2, prepend=0))
    settled_cm_s2 = pa_cm_s2[_SETTLED_STEP[: wave.steps]]
    return np.asarray(
        (leap_cm_s2 <= MAX_LEAP * pa_cm_s2)
        & (settled_cm_s2 >= MIN_PA_CM_S2)
        & (pv_cm_s >= MIN_PV_CM_S)
        & (settled_cm_s2 >= 2 * math.pi * MIN_DOMINANT_HZ * pv_cm_s)
        & (pd_cm > MIN_SIGNAL_TO_NOISE * wave.pick.noise[DISPLACEMENT_CM])
        & (tau_c_s >= TAU_C_RANGE_S[0])
        & (tau_c_s <= TAU_C_RANGE_S[1])
    )
