"""Messages as lines that a person can follow."""

import math
import unicodedata

from eewd.core.messages import EventMessage, Intensity, OnsiteMessage, Scale, SiteMessage
from eewd.core.times import iso

_HEADER = "  time (UTC)   after  status        magnitude  epicentre                 depth  stations  rupture length"
_SCALES = {"mmi": "MMI", "china": "Chinese intensity"}


class Timeline:
    def __init__(self) -> None:
        self._event_id: str | None = None
        self._place: str | None = None

    def lines(self, message: EventMessage | OnsiteMessage | SiteMessage) -> str:
        """An event's row and its sites, under a heading if the row before was of another event."""
        mode = "" if message.mode == "live" else f" ({message.mode})"
        if not isinstance(message, EventMessage):
            return f"  {iso(message.data_time)[11:21]}  {summary(message)}{mode}"
        lines = [_row(message), *_sites(message)]
        if message.event_id != self._event_id:
            self._event_id, self._place = message.event_id, message.place
            heading = f"Event {message.event_id}{mode}, {_named(message)}estimated origin {iso(message.origin.time)}"
            lines = ["", heading, _HEADER, *lines]
        elif message.status == "final" and message.place not in (self._place, None):
            lines.append(f"{'':22}Final epicentre: {message.place}")
        return "\n".join(map(printable, lines))


def summary(message: EventMessage | OnsiteMessage | SiteMessage) -> str:
    """One line that stands alone, for a log."""
    if isinstance(message, SiteMessage):
        return printable(f"SITE {message.name}: {_warning(message)}")
    if isinstance(message, OnsiteMessage):
        return printable(
            f"ON-SITE ALERT at {message.station}: {describe_intensity(message.intensity, message.scale)}, "
            f"from Pd {message.pd_cm:.2f} cm and τc {message.tau_c_s:.1f} s in {message.window_s:g} s of P"
        )
    estimate = f"M{message.magnitude.value:.1f}, {_named(message)}{_place(message)}, rupture {_rupture(message)}"
    return printable(
        f"Event {message.event_id}, {_status(message)}: {message.reason if message.status == 'cancel' else estimate}"
    )


def describe_intensity(intensity: Intensity, scale: Scale) -> str:
    return f"{_SCALES[scale]} {intensity.value:.1f} ({intensity.low:.1f}-{intensity.high:.1f})"


def describe_wait(seconds_to_s: float) -> str:
    return f"S in {math.ceil(seconds_to_s)} s" if seconds_to_s > 0 else "S has arrived"


def printable(text: str) -> str:
    """Names come from other people, and a terminal would obey their control characters."""
    if text.isprintable():
        return text
    return "".join(ascii(each)[1:-1] if unicodedata.category(each) in ("Cc", "Cs") else each for each in text)


def _warning(message: SiteMessage) -> str:
    if message.intensity is None:
        return "no warning"
    wait = "" if message.seconds_to_s is None else f", {describe_wait(message.seconds_to_s)}"
    return f"{message.level}, {describe_intensity(message.intensity, message.scale)}{wait}, cause {message.cause}"


def _sites(message: EventMessage) -> list[str]:
    if (shaking := message.shaking) is None:
        return []
    return [
        f"{'':22}{site.name}: {describe_intensity(site.intensity, shaking.scale)}, {describe_wait(site.seconds_to_s)}"
        for site in shaking.sites
    ]


def _row(message: EventMessage) -> str:
    origin, magnitude = message.origin, message.magnitude
    after_s = (message.data_time - origin.time).total_seconds()
    size = f"M{magnitude.value:.1f}{'+' if magnitude.lower_bound else ' '} ±{magnitude.sigma:.1f}"
    return (
        f"  {iso(message.data_time)[11:21]} {after_s:5.1f} s  {_status(message):12}  {size:10} {_place(message):23} "
        f"{origin.depth_km:4.0f} km  {message.station_count:8}  {_rupture(message)}"
    )


def _status(message: EventMessage) -> str:
    return f"ALERT {message.status}" if message.alert and message.status != "cancel" else message.status


def _named(message: EventMessage) -> str:
    return f"{message.place}, " if message.place else ""


def _place(message: EventMessage) -> str:
    origin = message.origin
    return (
        f"{abs(origin.latitude):.2f}{'N' if origin.latitude >= 0 else 'S'} "
        f"{abs(origin.longitude):.2f}{'E' if origin.longitude >= 0 else 'W'} ±{origin.uncertainty_km:.0f} km"
    )


def _rupture(message: EventMessage) -> str:
    if message.status == "cancel":
        return f"cancelled: {message.reason}"
    note = f"; {message.reason}" if message.reason else ""
    if (rupture := message.rupture) is None:
        return f"-{note}"
    strike = f", strike {rupture.line.strike_deg:.0f}°" if rupture.line else ""
    return f"{_km(rupture.length_km)} km ({_km(rupture.low_km)}-{_km(rupture.high_km)}, {rupture.basis}){strike}{note}"


def _km(length_km: float) -> str:
    return f"{length_km:.0f}" if length_km >= 10 else f"{length_km:.2g}"
