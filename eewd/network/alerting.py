"""Whether an event's size calls for an alert."""

from eewd.network.sizing import EventSize

WRONG_BY_MAGNITUDE = 1.0


def warrants_alert(size: EventSize, alert_magnitude: float) -> bool:
    lasting = sum(not reading.fading for reading in size.readings) > len(size.readings) / 2
    return lasting and round(size.magnitude, 2) >= alert_magnitude


def reason_to_withdraw(size: EventSize, alert_magnitude: float) -> str | None:
    """Asked once, at the end of an event that has alerted."""
    if size.magnitude < alert_magnitude - WRONG_BY_MAGNITUDE:
        return "later data show that it is far below the alert magnitude"
    return None
