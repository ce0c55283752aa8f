"""An event's state as a message, and whether that message is news."""

from datetime import timedelta

from eewd.core.geo import distance_km
from eewd.core.messages import EventMessage, Magnitude, Mode, Origin, Status
from eewd.core.times import SECOND_NS, to_datetime
from eewd.network.event import Event
from eewd.network.sizing import Size

VALID_FOR = timedelta(seconds=60)
REPEAT_EVERY = timedelta(seconds=5)
RISING_NS, RISING_BY, RISING_FROM = 8 * SECOND_NS, 0.12, 6.0


def compose(
    event: Event, size: Size, mode: Mode, status: Status, now_ns: int, reason: str | None = None
) -> EventMessage:
    source, now = event.source, to_datetime(now_ns)
    return EventMessage(
        mode=mode,
        event_id=event.event_id,
        sequence=event.last_message.sequence + 1 if event.last_message else 1,
        status=status,
        alert=event.alert,
        data_time=now,
        sent=now,
        expires=now + VALID_FOR,
        origin=Origin(
            time=to_datetime(source.time_ns),
            latitude=round(source.latitude, 4),
            longitude=round(source.longitude, 4),
            depth_km=round(source.depth_km, 1),
            uncertainty_km=round(source.uncertainty_km, 1),
        ),
        magnitude=Magnitude(
            value=round(size.magnitude, 2),
            sigma=round(size.sigma, 2),
            lower_bound=size.growing or _still_rising(event, size, now_ns),
            estimates={method: value and round(value, 2) for method, value in size.estimates.items()},
        ),
        rupture=size.extent.rupture,
        station_count=len(event.picks),
        reason=reason,
    )


def _still_rising(event: Event, size: Size, now_ns: int) -> bool:
    return size.magnitude > max(event.history.magnitude_at(now_ns - RISING_NS) + RISING_BY, RISING_FROM)


def is_news(message: EventMessage, last: EventMessage | None) -> bool:
    if last is None or message.data_time - last.data_time >= REPEAT_EVERY or _flags(message) != _flags(last):
        return True
    moved_km = distance_km(
        message.origin.latitude, message.origin.longitude, last.origin.latitude, last.origin.longitude
    )
    grown = message.rupture.length_km / last.rupture.length_km if message.rupture and last.rupture else 1.0
    return moved_km >= 1 or abs(message.magnitude.value - last.magnitude.value) >= 0.03 or abs(grown - 1) >= 0.05


def _flags(message: EventMessage) -> tuple[object, ...]:
    return (
        message.alert,
        message.magnitude.lower_bound,
        message.station_count,
        message.rupture and message.rupture.plateau,
    )
