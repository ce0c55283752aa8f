"""Which of a site's messages are worth a push. No I/O and no clock.

A warning is pushed when it begins, each time that it rises above what was pushed, when a second earthquake is on its
way, and when it ends. A repeat, a fall and a change of cause are not pushed.
"""

from datetime import datetime, timedelta
from typing import Literal, NamedTuple, get_args

from pydantic import BaseModel

from eewd.core.messages import EventMessage, Level, SiteMessage

RANK: dict[Level, int] = {level: rank for rank, level in enumerate(get_args(Level))}
LAPSES_AFTER = timedelta(seconds=60)  # a raised warning is repeated every 10 s, and a restart takes some more
ANOTHER_S_WAVE = timedelta(seconds=10)
END_IS_NEWS_FOR = timedelta(minutes=10)
REMEMBERED_FOR = timedelta(hours=1)  # an operator may cancel an alert that is over
REMEMBERED_EVENTS = 100


class Notice(NamedTuple):
    kind: Literal["rise", "end", "cancel", "lost"]
    site: str
    level: Level  # it is for those who asked for this level, or for a lower one
    expires: datetime
    message: SiteMessage | None = None  # of a rise
    event: EventMessage | None = None


class PushedWarning(BaseModel):
    heard: datetime  # the time of the site's latest message
    level: Level = "none"  # the last that was pushed
    highest: Level = "none"
    event_id: str | None = None
    s_time: datetime | None = None
    rests_on_event: bool = False  # no other cause holds it up
    state: Literal["raised", "ended", "cancelled"] = "raised"


class Notices:
    def __init__(self, pushed: dict[str, PushedWarning]) -> None:
        self.pushed = pushed  # by site
        self._events: dict[str, EventMessage] = {}

    def is_behind(self, message: SiteMessage) -> bool:
        """Whether a message that has waited, or that another stage sent, is overtaken by what is known."""
        warning = self.pushed.get(message.name)
        if warning is None or message.data_time > warning.heard:
            return False
        return warning.state != "raised" or message.level == "none" or RANK[message.level] <= RANK[warning.level]

    def hear_site(self, message: SiteMessage) -> list[Notice]:
        warning, event = self.pushed.get(message.name), self._events.get(message.event_id or "")
        if message.level == "none":
            return self._end(message.name, warning, message.data_time) if warning and warning.state == "raised" else []
        if event and event.status == "cancel":  # it was on its way when the cancel came
            return []
        if warning is None or not _continues(message, warning):
            warning = self.pushed[message.name] = PushedWarning(heard=message.data_time)
        is_news = RANK[message.level] > RANK[warning.level] or _is_another_earthquake(message, warning)
        warning.heard, warning.rests_on_event = message.data_time, message.event_id is not None
        if message.event_id and (is_news or warning.event_id in (None, message.event_id)):
            warning.event_id, warning.s_time = message.event_id, s_time_of(message)
        if not is_news:
            return []
        warning.level, warning.highest = message.level, max(warning.highest, message.level, key=RANK.__getitem__)
        return [Notice("rise", message.name, message.level, message.expires, message, event)]

    def hear_event(self, message: EventMessage, now: datetime) -> list[Notice]:
        self._events[message.event_id] = message
        if len(self._events) > REMEMBERED_EVENTS:
            del self._events[next(iter(self._events))]
        notices = []
        for site, warning in self.pushed.items() if message.status == "cancel" else ():
            # What the stations themselves record still stands.
            if warning.event_id == message.event_id and warning.rests_on_event and warning.state != "cancelled":
                warning.state = "cancelled"
                notices.append(Notice("cancel", site, warning.highest, now + END_IS_NEWS_FOR, event=message))
        return notices

    def lapse(self, now: datetime) -> list[Notice]:
        """The warnings that a stop or a crash has left without an end."""
        self.pushed = {site: each for site, each in self.pushed.items() if now - each.heard < REMEMBERED_FOR}
        notices = []
        for site, warning in self.pushed.items():
            if warning.state == "raised" and now - warning.heard > LAPSES_AFTER:
                warning.state = "ended"
                notices.append(Notice("lost", site, warning.highest, warning.heard + END_IS_NEWS_FOR))
        return notices

    def _end(self, site: str, warning: PushedWarning, now: datetime) -> list[Notice]:
        warning.state, warning.heard = "ended", now
        event = self._events.get(warning.event_id or "")
        was_cut_short = event is not None and event.status == "final" and event.reason is not None
        return [Notice("lost" if was_cut_short else "end", site, warning.highest, now + END_IS_NEWS_FOR)]


def s_time_of(message: SiteMessage) -> datetime | None:
    return None if message.seconds_to_s is None else message.data_time + timedelta(seconds=message.seconds_to_s)


def _continues(message: SiteMessage, warning: PushedWarning) -> bool:
    is_same_event = message.event_id is not None and message.event_id == warning.event_id
    return warning.state == "raised" and (is_same_event or message.data_time - warning.heard <= LAPSES_AFTER)


def _is_another_earthquake(message: SiteMessage, warning: PushedWarning) -> bool:
    """By its S wave too, since a restart or a second stage may give the same earthquake another id."""
    s_time = s_time_of(message)
    if s_time is None or warning.s_time is None or message.event_id == warning.event_id:
        return False
    return s_time > max(message.data_time, warning.s_time + ANOTHER_S_WAVE)
