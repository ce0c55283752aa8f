"""An alert in the Common Alerting Protocol 1.2, whose schema fixes the order of the elements."""

from datetime import UTC, datetime
from xml.etree.ElementTree import Element, SubElement, tostring

from eewd.core.messages import EventMessage
from eewd.core.times import iso
from eewd.shaking.all_clear import FELT_INTENSITY, all_clear_time, felt_radius_km

NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"
SENDER = "eewd"

_STATUSES = {"live": "Actual", "replay": "Exercise", "drill": "Test"}
_REHEARSALS = {"live": "", "replay": "EXERCISE, not a real earthquake: ", "drill": "TEST, not a real earthquake: "}
_SEVERITIES = ((8, "Extreme"), (6, "Severe"), (4, "Moderate"), (0, "Minor"))  # by the highest predicted intensity


def to_cap(message: EventMessage, superseded: EventMessage | None) -> bytes:
    """`superseded` is the message of the event's last CAP document. A cancel must have one."""
    alert = Element("alert", xmlns=NAMESPACE)
    _add(alert, identifier=_identifier(message), sender=SENDER, sent=_time(message.data_time))
    kind = "Cancel" if message.status == "cancel" else "Update" if superseded else "Alert"
    _add(alert, status=_STATUSES[message.mode], msgType=kind, scope="Public")
    if message.reason:
        _add(alert, note=message.reason)
    if superseded:
        _add(alert, references=f"{SENDER},{_identifier(superseded)},{_time(superseded.data_time)}")
    _add(alert, incidents=message.event_id)
    if message.status != "cancel":
        _describe(SubElement(alert, "info"), message)
    document: bytes = tostring(alert, encoding="utf-8", xml_declaration=True)
    return document


def is_cap_of(message: EventMessage, document: bytes) -> bool:
    return f"<identifier>{_identifier(message)}</identifier>".encode() in document


def _describe(info: Element, message: EventMessage) -> None:
    origin, over = message.origin, message.status == "final" and message.data_time >= all_clear_time(message)
    radii = message.shaking.radii if message.shaking else ()
    highest = radii[-1].intensity if radii else 0
    severity = next(word for level, word in _SEVERITIES if highest >= level) if message.shaking else "Unknown"
    _add(info, category="Geo", event="Earthquake", urgency="Past" if over else "Immediate", severity=severity)
    _add(info, certainty="Observed" if over else "Likely", expires=_time(message.expires))
    _add(info, headline=f"{_REHEARSALS[message.mode]}Magnitude {message.magnitude.value:.1f} earthquake")
    parameters = {
        "origin_time": iso(origin.time),
        "latitude": f"{origin.latitude:.4f}",
        "longitude": f"{origin.longitude:.4f}",
        "depth_km": f"{origin.depth_km:.1f}",
        "magnitude": f"{message.magnitude.value:.2f}",
    }
    for name, value in parameters.items():
        _add(SubElement(info, "parameter"), valueName=name, value=value)
    _add_area(SubElement(info, "area"), message)


def _add_area(area: Element, message: EventMessage) -> None:
    origin, felt_km = message.origin, felt_radius_km(message)
    words = f"Where intensity {FELT_INTENSITY} or more is predicted" if felt_km else "Around the epicentre"
    radius_km = felt_km or origin.uncertainty_km
    _add(area, areaDesc=words, circle=f"{origin.latitude:.4f},{origin.longitude:.4f} {radius_km:.1f}")


def _add(parent: Element, **texts: str) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag).text = text


def _identifier(message: EventMessage) -> str:
    return f"{message.mode}.{message.event_id}.{message.sequence}"


def _time(moment: datetime) -> str:
    """CAP allows neither fractions of a second nor Z."""
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S-00:00")
