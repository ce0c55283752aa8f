from datetime import UTC, datetime, timedelta

from eewd.core.messages import EventMessage, Intensity, Magnitude, OnsiteMessage, Origin, Rupture
from eewd.core.times import to_datetime, to_ns

EPOCH_NS = to_ns(1_800_000_000)
LIFE_S = 60


def at(seconds):
    return EPOCH_NS + to_ns(seconds)


def event(event_id="a", sequence=1, status="update", *, alert=True, at_s=5.0, **changes):
    """A message decided `at_s` after an origin at EPOCH_NS."""
    return EventMessage(
        mode="live",
        event_id=event_id,
        sequence=sequence,
        status=status,
        alert=alert,
        data_time=to_datetime(at(at_s)),
        sent=to_datetime(at(at_s)),
        expires=to_datetime(at(at_s + LIFE_S)),
        origin=Origin(time=to_datetime(EPOCH_NS), latitude=-33.5, longitude=-70.25, depth_km=8, uncertainty_km=3),
        magnitude=Magnitude(value=6.6, sigma=0.3, lower_bound=True, estimates={}),
        rupture=Rupture(
            length_km=31, low_km=8.5, high_km=75, basis="lpdt", plateau=False, model="circular", stress_drop_mpa=1.2
        ),
        station_count=9,
    ).model_copy(update=changes)


def sized(message, magnitude):
    return message.model_copy(update={"magnitude": message.magnitude.model_copy(update={"value": magnitude})})


def fresh(message, lasts_s=600):
    now = datetime.now(UTC)
    changes = {"data_time": now, "sent": now, "expires": now + timedelta(seconds=lasts_s)}
    if message.type == "event":
        changes["origin"] = message.origin.model_copy(update={"time": now})
    return message.model_copy(update=changes).to_json()


def onsite(station="CI.CLC", at_s=2.0, **changes):
    return OnsiteMessage(
        mode="live",
        station=station,
        data_time=to_datetime(at(at_s)),
        sent=to_datetime(at(at_s)),
        expires=to_datetime(at(at_s + 15)),
        p_time=to_datetime(at(at_s - 1)),
        window_s=1.0,
        pd_cm=0.2,
        tau_c_s=1.5,
        scale="mmi",
        intensity=Intensity(value=6.0, low=4.2, high=8.6),
    ).model_copy(update=changes)
