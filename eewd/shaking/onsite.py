"""Alerts from one station's P wave, before any other station has confirmed it."""

from collections.abc import Callable, Iterable
from datetime import timedelta

import numpy as np

from eewd.core.inventory import FOREVER_NS, station_of
from eewd.core.messages import Mode, OnsiteMessage
from eewd.core.observations import DISPLACEMENT_CM, PD_CM, TAU_C_S, WINDOWS_S, ChannelStatus, Observation, Pick
from eewd.core.settings import EngineSettings
from eewd.core.timeliness import ONSITE_MAX_DELAY_NS
from eewd.core.times import SECOND_NS, to_datetime, to_ns
from eewd.network.stations import Stations
from eewd.shaking.intensity import mmi_of_pgv, on_scale, with_ranges
from eewd.shaking.neighbours import Neighbours, Testimony
from eewd.shaking.p_wave import LONGEST_WINDOW_S, MIN_PA_CM_S2, MIN_SIGNAL_TO_NOISE, PWave

VALID_FOR = timedelta(seconds=15)
SAME_SHAKING_NS = 120 * SECOND_NS
FELT_CM_S2 = 2.0
CLIPPED_BUILD_UP_S = 0.3
# Under this τc the source is small. To be strong it must be so near that S is in the window, and Pd counts for less.
SMALL_SOURCE_S = 1.2
PGV_OVER_VERTICAL_P = 3.5
# The alert leaves while Pd is still growing, so the shaking is more often above the prediction than below.
RANGE_MMI = (-1.8, 2.6)


class OnsiteAlerts:
    """Holds, of each channel, only the picks that are within a window of its latest."""

    def __init__(
        self, mode: Mode, stations: Stations | None = None, is_left_out: Callable[[str], bool] = lambda _: False
    ) -> None:
        """Without `stations`, each stands alone."""
        self._mode, self._is_left_out = mode, is_left_out
        self._neighbours = Neighbours(stations) if stations else None
        self._waves: dict[str, list[PWave]] = {}
        self._alerts: dict[str, tuple[int, float]] = {}  # each station's latest: its onset and its Pd
        self._messages: list[OnsiteMessage] = []

    def receive(self, observations: Iterable[Observation], now_ns: int, settings: EngineSettings) -> None:
        for observation in observations:
            if isinstance(observation, ChannelStatus):
                continue
            if isinstance(observation, Pick):
                self._add(observation)
            elif (waves := self._waves.get(observation.channel_id)) and sum(wave.update(observation) for wave in waves):
                self._judge(waves, now_ns, settings)

    def take(self) -> list[OnsiteMessage]:
        messages, self._messages = self._messages, []
        return messages

    def _add(self, pick: Pick) -> None:
        since_ns, earlier = pick.onset_ns - to_ns(LONGEST_WINDOW_S), self._waves.get(pick.channel_id, ())
        recent = [wave for wave in earlier if since_ns < wave.pick.onset_ns < pick.onset_ns]
        self._waves[pick.channel_id] = [*recent, PWave(pick)]
        if self._neighbours:
            self._neighbours.note_pick(pick.channel_id, pick.onset_ns)

    def _judge(self, waves: list[PWave], now_ns: int, settings: EngineSettings) -> None:
        sound_until_ns = FOREVER_NS
        for wave in reversed(waves):
            if wave.glitch is not False:
                sound_until_ns = wave.pick.onset_ns  # it is in the windows of the earlier picks too
                continue
            if self._neighbours and wave.pa_cm_s2 >= FELT_CM_S2 and wave.builds_up()[-1]:
                self._neighbours.note_shaking(wave.pick.channel_id, wave.pick.onset_ns)
            if wave.pa_cm_s2 >= MIN_PA_CM_S2 and not self._repeats(wave.pick):
                self._judge_wave(wave, sound_until_ns, now_ns, settings)

    def _judge_wave(self, wave: PWave, sound_until_ns: int, now_ns: int, settings: EngineSettings) -> None:
        pick, oldest_ns = wave.pick, now_ns - ONSITE_MAX_DELAY_NS
        ends_ns = pick.onset_ns + (WINDOWS_S[: wave.steps] * SECOND_NS).astype(np.int64)
        usable = (ends_ns < sound_until_ns) & (ends_ns >= oldest_ns)
        off_scale_cm_s = wave.off_scale_cm_s() if usable[-1] else 0.0
        shaking, building = usable & wave.is_shaking(), wave.builds_up()
        if off_scale_cm_s:  # the sensor's limit has cut the build-up short
            shaking[-1], building[-1] = True, building[-1] or WINDOWS_S[wave.steps - 1] >= CLIPPED_BUILD_UP_S
        if not shaking.any() or self._is_left_out(station_of(pick.channel_id)):
            return
        neighbours = self._neighbours
        testimony = neighbours.testify(pick.channel_id, pick.onset_ns, wave.pa_cm_s2) if neighbours else Testimony.NONE
        believed = shaking if testimony is Testimony.SHAKING else shaking & building
        if believed.any() and testimony is not Testimony.QUIET:
            step = int(np.flatnonzero(believed)[-1])
            pd_cm, tau_c_s = wave.rows[step, [PD_CM, TAU_C_S]].tolist()
            pgv_cm_s = 10**1.659 * (pd_cm * min(max(tau_c_s / SMALL_SOURCE_S, 0.5), 1)) ** 0.953  # as in Taiwan's eBEAR
            self._alert_if_strong(wave, step, max(pgv_cm_s, PGV_OVER_VERTICAL_P * off_scale_cm_s), now_ns, settings)

    def _repeats(self, pick: Pick) -> bool:
        """The ground has not calmed since the last alert. Once it has, a foreshock does not hide its main shock."""
        if (last := self._alerts.get(station_of(pick.channel_id))) is None:
            return False
        since_ns, calm = pick.onset_ns - last[0], pick.noise[DISPLACEMENT_CM] < last[1] / MIN_SIGNAL_TO_NOISE
        return since_ns < (to_ns(2 * LONGEST_WINDOW_S) if calm else SAME_SHAKING_NS)

    def _alert_if_strong(self, wave: PWave, step: int, pgv_cm_s: float, now_ns: int, settings: EngineSettings) -> None:
        row, station = wave.rows[step].tolist(), station_of(wave.pick.channel_id)
        mmi = mmi_of_pgv(np.array([pgv_cm_s]))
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
                window_s=float(WINDOWS_S[step]),
                pd_cm=round(row[PD_CM], 3),
                tau_c_s=round(row[TAU_C_S], 2),
                scale=settings.intensity_scale,
                intensity=with_ranges(mmi, mmi + RANGE_MMI[0], mmi + RANGE_MMI[1], settings.intensity_scale)[0],
            )
        )
