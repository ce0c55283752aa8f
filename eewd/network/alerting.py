"""Whether an event's size calls for an alert, and what its last message says if it no longer does.

An alert takes evidence that the earthquake is large. It is not enough that nothing yet says it is small.
"""

from eewd.network.picks.course import Course
from eewd.network.sizing import EventSize

# The chance of the alert magnitude or more that an alert takes: at first, and once waiting would teach little more.
EARLY_CHANCE, SETTLED_CHANCE = 0.9, 0.5
SETTLED_STATIONS, SETTLED_S = 3, 3.0  # that have recorded S for this long
GROWING_STATIONS, GROWING_SHARE = 2, 0.25
SURELY_UNDER_MAGNITUDE, WRONG_BY_MAGNITUDE = 0.3, 1.0


def warrants_alert(size: EventSize, alert_magnitude: float) -> bool:
    if round(size.magnitude, 2) < alert_magnitude or not _shaking_grows(size):
        return False
    return size.posterior.chance_of_at_least(alert_magnitude) >= (SETTLED_CHANCE if _is_settled(size) else EARLY_CHANCE)


def reason_to_doubt(size: EventSize) -> str | None:
    """What the readings say against there being an earthquake at all."""
    stopped = sum(reading.course is Course.STOPPED for reading in size.readings)
    return "most stations fell quiet at once, as after a knock" if stopped > len(size.readings) / 2 else None


def reason_to_withdraw(size: EventSize, alert_magnitude: float) -> str | None:
    """Asked once, at the end of an event that has alerted."""
    if size.magnitude < alert_magnitude - WRONG_BY_MAGNITUDE:
        return "later data show that it is far below the alert magnitude"
    return None


def shortfall(size: EventSize, alert_magnitude: float) -> str | None:
    """For the final of an event that has alerted."""
    if size.magnitude <= alert_magnitude - SURELY_UNDER_MAGNITUDE:
        return f"it proved to be M{size.magnitude:.1f}, under the alert magnitude of {alert_magnitude:g}"
    return None


def _shaking_grows(size: EventSize) -> bool:
    """Stations that P has only just reached cannot tell yet, and do not count against it."""
    growing = sum(reading.course is Course.GROWING for reading in size.readings)
    judged = sum(reading.course is not Course.TOO_SOON for reading in size.readings)
    return growing >= max(min(GROWING_STATIONS, len(size.readings)), GROWING_SHARE * judged)


def _is_settled(size: EventSize) -> bool:
    trains = (reading.peaks.get("train_short") for reading in size.readings)
    seen = sum(train is not None and not train.at_least and train.window_s >= SETTLED_S for train in trains)
    return seen >= SETTLED_STATIONS and not size.posterior.saturated
