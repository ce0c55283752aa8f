"""The moment at which a report opens."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta

from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage
from eewd.dashboard.readouts.trend import strongest_intensity

GROWN_BY, GROWN_SHARE = 0.15, 0.85  # of the last magnitude and the last length
COUNTDOWN_S = 10.0
INTO_THE_SHAKING = timedelta(seconds=5)


def telling_moment(
    events: Collection[Sequence[EventMessage]], warnings: Sequence[OnsiteMessage | SiteMessage]
) -> datetime | None:
    """When the strongest alert had reached its size, but while a warned site still had its countdown.

    Without an alert, it is the strongest other warning, or else the largest event. None if nothing happened.
    """
    standing = [messages for messages in events if messages[-1].status != "cancel"] or events
    main = max(standing, key=_rank, default=None)
    raised = {(each.intensity.value, -each.data_time.timestamp()): each for each in warnings if each.intensity}
    if raised and not (main and main[-1].alert):
        return raised[max(raised)].data_time + INTO_THE_SHAKING
    if main is None:
        return None
    told = [message for message in main if message.status != "cancel" and message.alert == main[-1].alert] or main
    grown = next(message for message in told if _has_grown(message, told[-1])).data_time
    counting = [
        each.data_time + timedelta(seconds=max(each.seconds_to_s - COUNTDOWN_S, 0))
        for each in warnings
        if isinstance(each, SiteMessage) and each.event_id == main[-1].event_id
        if each.seconds_to_s is not None and each.seconds_to_s > COUNTDOWN_S / 2
    ]
    return min(grown, max(counting, default=grown))


def _rank(messages: Sequence[EventMessage]) -> tuple[bool, float]:
    return messages[-1].alert, messages[-1].magnitude.value


def _has_grown(message: EventMessage, last: EventMessage) -> bool:
    if message.rupture and last.rupture:
        if message.rupture.length_km < GROWN_SHARE * last.rupture.length_km:
            return False
        if last.rupture.line and not message.rupture.line:
            return False
    as_strong = (strongest_intensity(message) or 0) >= (strongest_intensity(last) or 0) - 1
    return as_strong and abs(message.magnitude.value - last.magnitude.value) <= GROWN_BY
