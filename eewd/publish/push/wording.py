"""Notices as one notification, which a person takes in from a locked screen."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from eewd.core.messages import Mode, SiteMessage
from eewd.formats.text import describe_intensity, printable
from eewd.publish.push.notices import RANK, Notice, s_time_of

MOST_SITES = 10

Tone = Literal["info", "success", "warning", "failure"]  # Apprise's words; services show them as colours and icons

_SHAKING = {"felt": "light shaking", "strong": "strong shaking", "severe": "severe shaking"}
_ENDS: dict[str, tuple[str, Tone]] = {
    "end": ("Earthquake warning over", "success"),
    "cancel": ("Earthquake warning cancelled", "success"),
    "lost": ("Earthquake warning interrupted", "info"),
}
_NOT_REAL: dict[Mode, str] = {
    "drill": "This is a drill. There is no earthquake.",
    "replay": "This is a replay of a recording. There is no earthquake now.",
}


class Notification(NamedTuple):
    title: str
    body: str
    tone: Tone


def word(notices: Sequence[Notice], mode: Mode, now: datetime) -> Notification:
    """They are all of one kind."""
    notices = sorted(notices, key=lambda notice: -RANK[notice.level])
    first, more = notices[0], len(notices) - 1
    where = first.site + (f" and {more} more site{'s' * (more > 1)}" if more else "")
    lines = [f"{notice.site}: {_sentence(notice, now)}" for notice in notices[:MOST_SITES]]
    if first.message:
        title = f"Earthquake: {_SHAKING[first.level]} at {where}"
        tone: Tone = "warning" if first.level == "felt" else "failure"
        lines.append(_basis(first, first.message))
    else:
        title, tone = f"{_ENDS[first.kind][0]} at {where}", _ENDS[first.kind][1]
    lines.append(f"Sent at {now.astimezone(UTC):%H:%M:%S} UTC.")  # a phone may get it much later
    if mode != "live":
        title, lines, tone = f"{mode.upper()} - {title}", [_NOT_REAL[mode], *lines], "info"
    return Notification(title, "\n".join(map(printable, lines)), tone)


def _sentence(notice: Notice, now: datetime) -> str:
    if (message := notice.message) and message.intensity:
        wait_s = math.ceil(((s_time_of(message) or now) - now).total_seconds())
        when = f"in {wait_s} s" if wait_s > 0 else "now"
        return f"expect {_SHAKING[message.level]} {when}, {describe_intensity(message.intensity, message.scale)}."
    if notice.kind == "cancel":
        return f"the alert was withdrawn ({notice.event and notice.event.reason})."
    if notice.kind == "lost":
        return "eewd was interrupted, and has no more news of this earthquake."
    return "no more shaking is expected from this earthquake. Aftershocks may follow."


def _basis(notice: Notice, message: SiteMessage) -> str:
    if message.cause == "onsite":
        return "A sensor nearby has recorded a strong P wave. No other has confirmed it."
    if message.cause == "wavefield":
        return "Stations nearby are shaking strongly."
    if event := notice.event:
        size = f"Magnitude {event.magnitude.value:.1f}{' or more' if event.magnitude.lower_bound else ''}"
        return f"{size}, {event.place}." if event.place else f"{size}."
    return "The network has located an earthquake."
