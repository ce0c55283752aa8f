"""On-site and site messages, at seconds after the origin of `tests.support.messages`."""

from eewd.core.messages import Intensity, OnsiteMessage, SiteMessage
from eewd.core.times import to_datetime
from tests.support.messages import at


def _common(at_s, life_s, intensity):
    times = {"data_time": at_s, "sent": at_s, "expires": at_s + life_s}
    ranged = intensity and Intensity(value=intensity, low=intensity - 1, high=intensity + 1)
    return {"mode": "live", "scale": "mmi", "intensity": ranged} | {key: to_datetime(at(s)) for key, s in times.items()}


def onsite(at_s, intensity):
    measured = {"p_time": to_datetime(at(at_s - 1)), "window_s": 1, "pd_cm": 0.5, "tau_c_s": 1}
    return OnsiteMessage(station="AM.R1234", **measured, **_common(at_s, 15, intensity))


def site(name, at_s, level="none", intensity=None, cause=None, seconds_to_s=None):
    why = {"cause": cause, "event_id": "a" if cause == "event" else None, "seconds_to_s": seconds_to_s}
    return SiteMessage(name=name, level=level, **why, **_common(at_s, 30, intensity))
