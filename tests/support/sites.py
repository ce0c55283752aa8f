from eewd.core.messages import Intensity, SiteMessage
from eewd.core.times import to_datetime
from tests.support.messages import at

_INTENSITIES = {"felt": 3.0, "strong": 5.0, "severe": 7.0}


def site(level, at_s=5.0, name="School", cause="event", event_id="a", s_at_s=20.0, mode="live"):
    """A site's message, decided `at_s` after an origin at EPOCH_NS."""
    now, raised = to_datetime(at(at_s)), {}
    if value := _INTENSITIES.get(level):
        raised = {"cause": cause, "intensity": Intensity(value=value, low=value - 1, high=value + 1)}
        raised |= {"event_id": event_id, "seconds_to_s": s_at_s - at_s} if cause == "event" else {}
    times = {"data_time": now, "sent": now, "expires": to_datetime(at(at_s + 30))}
    return SiteMessage(mode=mode, name=name, level=level, scale="mmi", **times, **raised)


def site_table(name="School", latitude=35.0, longitude=-118.0):
    return f'[[sites]]\nname = "{name}"\nlatitude = {latitude}\nlongitude = {longitude}\n'
