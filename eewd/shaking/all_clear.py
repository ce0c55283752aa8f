"""When an event's shaking has passed every place that its message warns."""

from datetime import datetime, timedelta

import numpy as np

from eewd.core.messages import EventMessage
from eewd.network.rupture.scaling import duration_s
from eewd.shaking.prediction import s_travel_s

FELT_INTENSITY = 3


def felt_radius_km(message: EventMessage) -> float | None:
    """Of the area that an alert is for."""
    radii = message.shaking.radii if message.shaking else ()
    return next((each.radius_km for each in radii if each.intensity == FELT_INTENSITY), None)


def all_clear_time(message: EventMessage) -> datetime:
    """The S wave from the rupture's last instant has then left the area where it is felt."""
    (crossing_s,) = s_travel_s(message.origin, np.array([felt_radius_km(message) or 0.0])).tolist()
    return message.origin.time + timedelta(seconds=crossing_s + duration_s(min(message.magnitude.value, 10)))
