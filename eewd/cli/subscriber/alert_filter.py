"""Which messages concern a listener, and how long it has. No I/O: the time is handed in."""

import logging
import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal

from eewd.core.messages import EventMessage, Intensity, Mode, OnsiteMessage, Scale, SiteShaking
from eewd.core.settings import Site
from eewd.formats.text import describe_intensity, describe_wait, printable
from eewd.shaking.contours import WEAKEST, intensity_within
from eewd.shaking.intensity import GREATEST, LEAST
from eewd.shaking.prediction import at_sites

log = logging.getLogger(__name__)

RISE_MAGNITUDE = 0.5

Trigger = Literal["alert", "rise", "cancel"]


@dataclass(frozen=True)
class Subscription:
    site: Site | None = None
    min_intensity: float = 0.0
    onsite_stations: frozenset[str] = frozenset()  # in capitals
    modes: frozenset[Mode] = frozenset({"live"})


@dataclass(frozen=True)
class AlertNotice:
    """A message that concerns the listener."""

    message: EventMessage | OnsiteMessage
    alarm: bool  # the first such of its event
    scale: Scale = "mmi"
    intensity: Intensity | None = None
    seconds_to_s: float | None = None  # from now
    rises: bool = False  # it is clearly worse than any before

    @property
    def trigger(self) -> Trigger | None:
        if self.message.type == "event" and self.message.status == "cancel":
            return "cancel"
        return "alert" if self.alarm else "rise" if self.rises else None

    @property
    def outlook(self) -> str | None:
        if self.intensity is None or self.seconds_to_s is None:
            return None
        mode = "" if self.message.mode == "live" else f" ({self.message.mode})"
        return f"HERE{mode}: {describe_intensity(self.intensity, self.scale)}, {describe_wait(self.seconds_to_s)}"


@dataclass
class _Followed:
    message: EventMessage
    lag: timedelta  # of the message's clock behind the listener's: none, except in a replay
    raised: bool
    here: SiteShaking | None = None
    rises_at: float = 0.0  # the intensity here, or without a position the magnitude
    announced_s: int = 0  # the last second of the countdown that was given


class AlertFilter:
    def __init__(self, subscription: Subscription) -> None:
        self._subscription = subscription
        self._events: dict[tuple[Mode, str], _Followed] = {}
        self._onsite_expiry: dict[tuple[Mode, str, datetime], datetime] = {}

    def hear(self, message: EventMessage | OnsiteMessage, now: datetime) -> AlertNotice | None:
        if message.mode not in self._subscription.modes:
            return None
        self._forget(now)
        lag = now - message.data_time if message.mode == "replay" else timedelta()
        if isinstance(message, OnsiteMessage):
            return self._hear_onsite(message, now, lag)
        return self._hear_event(message, now, lag)

    def countdown(self, now: datetime) -> list[str]:
        """A line for each event whose S wave has come a whole second nearer. Call it several times a second."""
        self._forget(now)
        lines = []
        for event in self._events.values():
            if event.announced_s > 0:
                notice = self._notice(event, now, alarm=False)
                if notice.outlook and (left_s := _whole_seconds(notice)) < event.announced_s:
                    event.announced_s = left_s
                    lines.append(notice.outlook)
        return lines

    def _hear_onsite(self, message: OnsiteMessage, now: datetime, lag: timedelta) -> AlertNotice | None:
        key = message.mode, message.station, message.p_time
        if message.station.upper() not in self._subscription.onsite_stations or key in self._onsite_expiry:
            return None
        if _expired(message, now - lag, f"an on-site alert of {message.station}"):
            return None
        self._onsite_expiry[key] = message.expires + lag
        return AlertNotice(message, True, message.scale, message.intensity)

    def _hear_event(self, message: EventMessage, now: datetime, lag: timedelta) -> AlertNotice | None:
        key = message.mode, message.event_id
        last = self._events.get(key)
        if last and message.sequence <= last.message.sequence:
            played_again = message.mode == "replay" and last.message.has_ended
            if not played_again or message.sequence == last.message.sequence:
                return None
            last = None
        if not message.alert or _expired(message, now - lag, f"a message of event {message.event_id}"):
            return None
        event = _Followed(message, lag, raised=bool(last and last.raised), rises_at=last.rises_at if last else 0.0)
        notice = self._notice(event, now, alarm=not event.raised)
        self._events[key] = event
        strong = notice.intensity is None or notice.intensity.value >= self._subscription.min_intensity
        # Once it is raised, the listener must also hear that the estimate fell, or was cancelled.
        event.raised |= strong and message.status != "cancel"
        if not event.raised:
            return None
        event.announced_s = _whole_seconds(notice)
        size = notice.intensity.value if notice.intensity else message.magnitude.value
        if message.status == "cancel" or size < event.rises_at:
            return notice
        event.rises_at = math.floor(size + 0.5) + 0.5 if notice.intensity else round(size + RISE_MAGNITUDE, 2)
        return replace(notice, rises=not notice.alarm)

    def _notice(self, event: _Followed, now: datetime, alarm: bool) -> AlertNotice:
        message, site = event.message, self._subscription.site
        if site is None or message.status == "cancel":
            return AlertNotice(message, alarm)
        scale = message.shaking.scale if message.shaking else "mmi"
        here = event.here = event.here or _shaking_at(site, message, scale)
        age_s = (now - event.lag - message.data_time).total_seconds()
        return AlertNotice(message, alarm, scale, here.intensity, here.seconds_to_s - age_s)

    def _forget(self, now: datetime) -> None:
        self._events = {key: each for key, each in self._events.items() if each.message.expires > now - each.lag}
        self._onsite_expiry = {key: expiry for key, expiry in self._onsite_expiry.items() if expiry > now}


def _shaking_at(site: Site, message: EventMessage, scale: Scale) -> SiteShaking:
    """By the contours, with the range that the source gives. An older daemon sends none."""
    (here,) = at_sites(message, [site], scale)
    if not (message.shaking and message.shaking.contours):
        return here
    value, low, high = here.intensity.value, here.intensity.low, here.intensity.high
    found = intensity_within(message.shaking.contours, site.latitude, site.longitude)
    if found is None and here.intensity.value < WEAKEST:
        return here
    shift = (WEAKEST - 0.1 if found is None else found) - value
    value, low, high = (round(min(max(each + shift, LEAST), GREATEST), 1) for each in (value, low, high))
    return here.model_copy(update={"intensity": Intensity(value=value, low=low, high=high)})


def _whole_seconds(notice: AlertNotice) -> int:
    return math.ceil(notice.seconds_to_s or 0)


def _expired(message: EventMessage | OnsiteMessage, now: datetime, what: str) -> bool:
    late_s = (now - message.expires).total_seconds()
    if late_s >= 0:
        log.warning("Ignored %s, which expired %.0f s ago by this computer's clock.", printable(what), late_s)
    return late_s >= 0
