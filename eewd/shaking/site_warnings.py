"""One warning for each site, from events, the wavefield and on-site alerts together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.core.geo import project_km
from eewd.core.messages import Cause, EventMessage, Intensity, Level, Mode, OnsiteMessage, SiteMessage
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS, from_datetime, to_datetime, to_ns
from eewd.shaking.all_clear import shaking_lasts_s

VALID_FOR = timedelta(seconds=30)
REPEAT_NS = 10 * SECOND_NS
HELD_NS = 5 * SECOND_NS  # an estimate that wavers about a threshold must not switch a siren on and off
REVIEW_NS = SECOND_NS // 4
NEWS_INTENSITY, NEWS_S = 0.5, 2.0
ONSITE_REACH_KM, ONSITE_LASTS_S = 5.0, 30.0

_LEVELS: tuple[Level, ...] = ("none", "felt", "strong", "severe")
_TRUST: dict[Cause, int] = {"onsite": 0, "wavefield": 1, "event": 2}  # which is named where two give the same level
_VALUE, _LOW, _HIGH, _S_S, _ENDS_S = range(5)

_Key = tuple[Cause, str]  # with the event's id or the station's name


@dataclass(frozen=True, slots=True)
class _Outlook:
    """What one cause expects. A row for each site: the intensity and its range, when S comes, and when it is over."""

    time_ns: int  # what the times count from
    rows: Floats  # NaN where it expects nothing


@dataclass(slots=True)
class _Raised:
    message: SiteMessage
    key: _Key
    sent_ns: int
    reached_ns: int  # when its level was last called for


class SiteWarnings:
    """Judges by the engine's clock, since a warning is about the present, however late its data were."""

    def __init__(self, mode: Mode, settings: EngineSettings) -> None:
        self._mode = mode
        self._outlooks: dict[_Key, _Outlook] = {}
        self._raised: dict[str, _Raised] = {}
        self._messages: list[SiteMessage] = []
        self._row_of: dict[str, int] = {}
        self._reviewed_ns = 0
        self.use(settings)

    def use(self, settings: EngineSettings) -> None:
        """Sites that stay keep their warnings."""
        before = [self._row_of.get(site.name, -1) for site in settings.sites]
        for key, outlook in self._outlooks.items():
            self._outlooks[key] = replace(outlook, rows=np.vstack([outlook.rows, np.full(5, np.nan)])[before])
        self._scale, self._row_of = settings.intensity_scale, {s.name: row for row, s in enumerate(settings.sites)}
        self._places = np.array([(site.latitude, site.longitude) for site in settings.sites]).reshape(-1, 2).T
        self._thresholds = np.array([site.thresholds for site in settings.sites]).reshape(-1, 3)
        self._reviewed_ns = 0

    def hear_event(self, message: EventMessage) -> None:
        if not (message.alert and self._row_of):
            return
        if message.shaking is None:
            self._outlooks.pop(("event", message.event_id), None)
            self._reviewed_ns = 0
            return
        sites = message.shaking.sites
        rows = np.array([(s.intensity.value, s.intensity.low, s.intensity.high, s.seconds_to_s, 0) for s in sites])
        travel_s = rows[:, _S_S] + (message.data_time - message.origin.time).total_seconds()
        rows[:, _ENDS_S] = rows[:, _S_S] + shaking_lasts_s(message, travel_s)
        self._expect(("event", message.event_id), from_datetime(message.data_time), rows)

    def hear_onsite(self, message: OnsiteMessage, latitude: float, longitude: float) -> None:
        """The place is the station's."""
        near = np.hypot(*project_km(latitude, longitude, self._places[0], self._places[1])) <= ONSITE_REACH_KM
        if near.any():
            row = message.intensity.value, message.intensity.low, message.intensity.high, np.nan, ONSITE_LASTS_S
            rows = np.where(near[:, None], row, np.nan)
            self._expect(("onsite", message.station), from_datetime(message.data_time), rows)

    def hear_wavefield(self, intensities: Floats, lasts_s: float, now_ns: int) -> None:
        """Three rows: each site's intensity and the ends of its range, NaN where the wavefield expects nothing."""
        times_s = np.full((intensities.shape[1], 2), (np.nan, lasts_s))
        self._expect(("wavefield", ""), now_ns, np.hstack([intensities.T, times_s]))

    def advance(self, now_ns: int) -> None:
        if not (self._outlooks or self._raised) or now_ns - self._reviewed_ns < REVIEW_NS:
            return
        self._reviewed_ns = now_ns
        levels = {key: self._levels(outlook, now_ns) for key, outlook in self._outlooks.items()}
        keys = [key for key, found in levels.items() if found.max(initial=-1) >= 0]
        self._outlooks = {key: self._outlooks[key] for key in keys}
        called_for: dict[str, tuple[_Key, int]] = {}
        if keys:
            ranks = [
                100 * levels[key] + 20 * _TRUST[key[0]] + np.nan_to_num(self._outlooks[key].rows[:, _VALUE])
                for key in keys
            ]
            best, highest = np.argmax(ranks, axis=0).tolist(), np.max([levels[key] for key in keys], axis=0).tolist()
            called_for = {
                name: (keys[best[row]], highest[row]) for name, row in self._row_of.items() if highest[row] > 0
            }
        for name in {**self._raised, **called_for}:
            raised, (key, level) = self._raised.get(name), called_for.get(name, (None, 0))
            if raised and level < _LEVELS.index(raised.message.level) and now_ns - raised.reached_ns < HELD_NS:
                row = self._row_of.get(name)
                if row is not None and raised.key in levels and levels[raised.key][row] >= 0:
                    continue  # its cause still runs, and has only fallen
            if key:
                self._raise(name, key, _LEVELS[level], now_ns)
            else:
                self._clear([name], now_ns)

    def finish(self, now_ns: int) -> None:
        self._outlooks.clear()
        self._clear(list(self._raised), now_ns)

    def take(self) -> list[SiteMessage]:
        messages, self._messages = self._messages, []
        return messages

    def _expect(self, key: _Key, time_ns: int, rows: Floats) -> None:
        self._outlooks[key], self._reviewed_ns = _Outlook(time_ns, rows), 0

    def _levels(self, outlook: _Outlook, now_ns: int) -> Integers:
        """Of each site; -1 where nothing is expected any more."""
        rows = outlook.rows
        to_come = (rows[:, _ENDS_S] > (now_ns - outlook.time_ns) / SECOND_NS) & np.isfinite(rows[:, _VALUE])
        return np.where(to_come, (rows[:, _VALUE, None] >= self._thresholds).sum(axis=1), -1)

    def _raise(self, name: str, key: _Key, level: Level, now_ns: int) -> None:
        outlook, raised = self._outlooks[key], self._raised.get(name)
        value, low, high, s_s, _ = outlook.rows[self._row_of[name]].tolist()
        wait_s = round(s_s - (now_ns - outlook.time_ns) / SECOND_NS, 1) if key[0] == "event" else None
        if raised and (raised.key, raised.message.level) == (key, level):
            raised.reached_ns = now_ns
            if not _is_news(raised, value, wait_s, now_ns):
                return
        now = to_datetime(now_ns)
        message = SiteMessage(
            mode=self._mode,
            name=name,
            level=level,
            cause=key[0],
            event_id=key[1] if key[0] == "event" else None,
            intensity=Intensity(value=value, low=low, high=high),
            scale=self._scale,
            seconds_to_s=wait_s,
            data_time=now,
            sent=now,
            expires=now + VALID_FOR,
        )
        self._raised[name] = _Raised(message, key, now_ns, now_ns)
        self._messages.append(message)

    def _clear(self, names: Sequence[str], now_ns: int) -> None:
        now = to_datetime(now_ns)
        for name in names:
            del self._raised[name]
            self._messages.append(
                SiteMessage(
                    mode=self._mode,
                    name=name,
                    level="none",
                    scale=self._scale,
                    data_time=now,
                    sent=now,
                    expires=now + VALID_FOR,
                )
            )


def _is_news(raised: _Raised, intensity: float, wait_s: float | None, now_ns: int) -> bool:
    told, since_ns = raised.message, now_ns - raised.sent_ns
    if since_ns >= REPEAT_NS or told.intensity is None or abs(intensity - told.intensity.value) >= NEWS_INTENSITY:
        return True
    if wait_s is None or told.seconds_to_s is None:
        return False
    return abs(to_ns(told.seconds_to_s - wait_s) - since_ns) >= to_ns(NEWS_S)
