"""One warning for each site, from events, the wavefield and on-site alerts together."""

from dataclasses import dataclass
from datetime import timedelta
from itertools import count

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.core.geo import project_km
from eewd.core.messages import Cause, EventMessage, Level, Mode, OnsiteMessage, SiteMessage
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS, from_datetime, to_datetime
from eewd.shaking.all_clear import shaking_lasts_s
from eewd.shaking.intensity import shared_intensity

VALID_FOR = timedelta(seconds=30)
REPEAT_S = 10.0
HELD_S = 5.0  # an estimate that wavers about a threshold must not switch a siren on and off
REVIEW_NS = SECOND_NS // 4
NEWS_INTENSITY, NEWS_S = 0.5, 2.0
ONSITE_REACH_KM, ONSITE_LASTS_S = 5.0, 30.0

_LEVELS: tuple[Level, ...] = ("none", "felt", "strong", "severe")
_TRUST: dict[Cause, int] = {"onsite": 0, "wavefield": 1, "event": 2}  # which is named where two give the same level
# Times are seconds since 1970, which a float holds to well under a millisecond.
_VALUE, _LOW, _HIGH, _S_AT, _ENDS_AT = range(5)
_TOLD = np.dtype([("level", int), ("serial", int), *((name, float) for name in ("value", "s_at", "sent_at", "due_at"))])


@dataclass(slots=True)
class _Outlook:
    """What one cause expects. A row for each site: the intensity and its range, when S comes, and when it is over."""

    cause: Cause
    name: str  # of an event, its id
    serial: int
    rows: Floats  # NaN where it expects nothing


class SiteWarnings:
    """Judges by the engine's clock, since a warning is about the present, however late its data were."""

    def __init__(self, mode: Mode, settings: EngineSettings) -> None:
        self._mode, self._serials = mode, count(1)
        self._outlooks: dict[tuple[Cause, str], _Outlook] = {}
        self._names: list[str] = []
        self._told = np.zeros(0, _TOLD)  # `due_at` is when its level was last called for
        self._removed: list[str] = []  # raised sites that a reload has taken away
        self._messages: list[SiteMessage] = []
        self.use(settings)

    def use(self, settings: EngineSettings) -> None:
        """Sites that stay keep their warnings."""
        row_of = {name: row for row, name in enumerate(self._names)}
        self._scale, self._names = settings.intensity_scale, [site.name for site in settings.sites]
        before = [row_of.pop(name, -1) for name in self._names]
        self._removed += [name for name, row in row_of.items() if self._told["level"][row]]
        self._told = np.append(self._told, np.zeros(1, _TOLD))[before]
        for outlook in self._outlooks.values():
            outlook.rows = np.vstack([outlook.rows, np.full(5, np.nan)])[before]
        self._places = np.array([(site.latitude, site.longitude) for site in settings.sites]).reshape(-1, 2).T
        self._thresholds = np.array([site.thresholds for site in settings.sites]).reshape(-1, 3).T
        self._reviewed_ns = 0

    def hear_event(self, message: EventMessage) -> None:
        if not (message.alert and self._names):
            return
        if message.status == "cancel":
            self._expect("event", message.event_id, np.full((len(self._names), 5), np.nan))
        elif message.shaking:
            sites, origin_at = message.shaking.sites, from_datetime(message.origin.time) / SECOND_NS
            rows = np.array([(s.intensity.value, s.intensity.low, s.intensity.high, s.seconds_to_s, 0) for s in sites])
            rows[:, _S_AT] += from_datetime(message.data_time) / SECOND_NS
            rows[:, _ENDS_AT] = rows[:, _S_AT] + shaking_lasts_s(message, rows[:, _S_AT] - origin_at)
            self._expect("event", message.event_id, rows)

    def hear_onsite(self, message: OnsiteMessage, latitude: float, longitude: float) -> None:
        """The place is the station's."""
        near = np.hypot(*project_km(latitude, longitude, self._places[0], self._places[1])) <= ONSITE_REACH_KM
        ends_at = from_datetime(message.data_time) / SECOND_NS + ONSITE_LASTS_S
        row = np.array([message.intensity.value, message.intensity.low, message.intensity.high, np.nan, ends_at])
        # All share one outlook, or a great earthquake would leave hundreds to review.
        held = self._outlooks.get(("onsite", ""))
        rows = held.rows if held else np.full((len(near), 5), np.nan)
        stronger = (rows[:, _VALUE] > row[_VALUE]) & (rows[:, _ENDS_AT] > ends_at - ONSITE_LASTS_S)
        if (near & ~stronger).any():
            rows[near & ~stronger] = row
            self._expect("onsite", "", rows)

    def hear_wavefield(self, intensities: Floats, lasts_s: float, now_ns: int) -> None:
        """Three rows: each site's intensity and the ends of its range, NaN where the wavefield expects nothing."""
        if ("wavefield", "") in self._outlooks or np.isfinite(intensities).any():
            times = np.full((intensities.shape[1], 2), (np.nan, now_ns / SECOND_NS + lasts_s))
            self._expect("wavefield", "", np.hstack([intensities.T, times]))

    def advance(self, now_ns: int) -> None:
        if self._removed:
            self._clear([], now_ns)
        if not self._outlooks or now_ns - self._reviewed_ns < REVIEW_NS:
            return
        self._reviewed_ns, now, told, outlooks = now_ns, now_ns / SECOND_NS, self._told, list(self._outlooks.values())
        rows, serials = np.array([each.rows for each in outlooks]), np.array([each.serial for each in outlooks])
        values = np.where(rows[..., _ENDS_AT] > now, np.nan_to_num(rows[..., _VALUE]), 0)  # 0 where nothing is to come
        levels = (values[:, None] >= self._thresholds).sum(axis=1)
        best = (100 * levels + 20 * np.array([[_TRUST[each.cause]] for each in outlooks]) + values).argmax(axis=0)
        level, chosen = levels.max(axis=0), rows[best, np.arange(len(best))]

        still_runs = ((serials[:, None] == told["serial"]) & (values > 0)).any(axis=0)
        held = (level < told["level"]) & still_runs & (now - told["due_at"] < HELD_S)
        told["due_at"][~held] = now
        news = (level != told["level"]) | (serials[best] != told["serial"]) | (now - told["sent_at"] >= REPEAT_S)
        news |= np.abs(chosen[:, _VALUE] - told["value"]) >= NEWS_INTENSITY - 1e-6
        news |= np.abs(chosen[:, _S_AT] - told["s_at"]) >= NEWS_S
        self._clear(np.flatnonzero(~held & (level == 0) & (told["level"] > 0)).tolist(), now_ns)
        for index, outlook in enumerate(outlooks):
            self._raise(np.flatnonzero(~held & news & (level > 0) & (best == index)), level, outlook, now_ns)
            if not values[index].any():
                del self._outlooks[outlook.cause, outlook.name]

    def finish(self, now_ns: int) -> None:
        self._outlooks.clear()
        self._clear(np.flatnonzero(self._told["level"]).tolist(), now_ns)

    def take(self) -> list[SiteMessage]:
        messages, self._messages = self._messages, []
        return messages

    def _expect(self, cause: Cause, name: str, rows: Floats) -> None:
        held = self._outlooks.get((cause, name))
        self._outlooks[cause, name] = _Outlook(cause, name, held.serial if held else next(self._serials), rows)
        self._reviewed_ns = 0

    def _raise(self, sites: Integers, levels: Integers, outlook: _Outlook, now_ns: int) -> None:
        rows, now, of_event = outlook.rows[sites], now_ns / SECOND_NS, outlook.cause == "event"
        for field, values in (("level", levels[sites]), ("value", rows[:, _VALUE]), ("s_at", rows[:, _S_AT])):
            self._told[field][sites] = values
        self._told["serial"][sites], self._told["sent_at"][sites] = outlook.serial, now
        alike = self._alike(now_ns) | {"cause": outlook.cause, "event_id": outlook.name if of_event else None}
        for site, level, (value, low, high, s_at, _) in zip(
            sites.tolist(), levels[sites].tolist(), rows.tolist(), strict=True
        ):
            own = {"name": self._names[site], "level": _LEVELS[level], "intensity": shared_intensity(value, low, high)}
            own["seconds_to_s"] = round(s_at - now, 1) if of_event else None
            self._messages.append(SiteMessage.model_validate(alike | own))

    def _clear(self, sites: list[int], now_ns: int) -> None:
        names, self._removed = self._removed + [self._names[site] for site in sites], []
        self._told["level"][sites], alike = 0, self._alike(now_ns)
        self._messages += [SiteMessage.model_validate(alike | {"name": name, "level": "none"}) for name in names]

    def _alike(self, now_ns: int) -> dict[str, object]:
        now = to_datetime(now_ns)
        return {"mode": self._mode, "scale": self._scale, "data_time": now, "sent": now, "expires": now + VALID_FOR}
