"""An event's shaking, magnitude and length, message by message."""

import math

from eewd.core.messages import EventMessage


def strongest_intensity(message: EventMessage) -> int | None:
    """The highest whole level that it predicts anywhere. None if it predicts nothing."""
    if (shaking := message.shaking) is None:
        return None
    areas = [each.intensity for each in shaking.contours or shaking.radii]
    at_sites = max((site.intensity.value for site in shaking.sites), default=1)
    return max([math.floor(at_sites + 0.5), *areas])


def trend_point(message: EventMessage) -> dict[str, object]:
    rupture = message.rupture
    return {
        "time_s": message.data_time.timestamp(),
        "alert": message.alert,
        "strongest": strongest_intensity(message),
        "magnitude": message.magnitude.value,
        "sigma": message.magnitude.sigma,
        "length_km": rupture and rupture.length_km,
        "low_km": rupture and rupture.low_km,
        "high_km": rupture and rupture.high_km,
    }
