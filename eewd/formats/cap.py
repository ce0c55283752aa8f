"""An alert in the Common Alerting Protocol 1.2, whose schema fixes the order of the elements."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, SubElement, tostring

from eewd.core.messages import EventMessage, Mode
from eewd.core.times import iso
from eewd.formats.cap_areas import CapArea, cap_areas
from eewd.shaking.all_clear import all_clear_time

NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"
DEFAULT_SENDER = "eewd"

_IDENTIFYING = (b"incidents", b"sender", b"identifier", b"sent")
_STATUSES = {"live": "Actual", "replay": "Exercise", "drill": "Test"}
_REHEARSALS = {"live": "", "replay": "EXERCISE, not a real earthquake: ", "drill": "TEST, not a real earthquake: "}


def to_cap(message: EventMessage, references: Sequence[str] = (), sender: str = DEFAULT_SENDER) -> bytes:
    """`references` are to the event's earlier documents. A cancel must have one."""
    alert = Element("alert", xmlns=NAMESPACE)
    _add(
        alert,
        identifier=_identifier(sender, message.mode, message.event_id, message.sequence),
        sender=sender,
        sent=_time(message.data_time),
    )
    kind = "Cancel" if message.status == "cancel" else "Update" if references else "Alert"
    _add(alert, status=_STATUSES[message.mode], msgType=kind, scope="Public")
    if message.reason:
        _add(alert, note=message.reason)
    if references:
        _add(alert, references=" ".join(references))
    _add(alert, incidents=message.event_id)
    if message.status != "cancel":
        over = message.status == "final" and not message.was_cut_short and message.data_time >= all_clear_time(message)
        for area in cap_areas(message):
            _describe(SubElement(alert, "info"), message, area, over)
    document: bytes = tostring(alert, encoding="utf-8", xml_declaration=True)
    return document


def reference(sender: str, mode: Mode, event_id: str, sequence: int, data_time: datetime) -> str:
    return f"{sender},{_identifier(sender, mode, event_id, sequence)},{_time(data_time)}"


def reference_to(message: EventMessage, sender: str) -> str:
    return reference(sender, message.mode, message.event_id, message.sequence, message.data_time)


def is_reference(text: str) -> bool:
    return text.isprintable() and bool(re.fullmatch(r"[^\s<&,]{1,400}(,[^\s<&,]{1,400}){2}", text))


def read_reference(document: bytes) -> tuple[str, str] | None:
    """The event id of a document that `to_cap` wrote, and the reference to it."""
    texts = [re.search(rb"<%b>([^\s<&,]{1,400})<" % tag, document) for tag in _IDENTIFYING]
    if len(found := [text[1].decode(errors="replace") for text in texts if text]) < len(texts):
        return None
    return found[0], ",".join(found[1:])


def _describe(info: Element, message: EventMessage, area: CapArea, over: bool) -> None:
    origin = message.origin
    _add(info, category="Geo", event="Earthquake", urgency="Past" if over else "Immediate", severity=area.severity)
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
    _add_area(SubElement(info, "area"), area)


def _add_area(element: Element, area: CapArea) -> None:
    _add(element, areaDesc=area.description)
    for polygon in area.polygons:
        _add(element, polygon=polygon)
    if area.circle:
        _add(element, circle=area.circle)


def _add(parent: Element, **texts: str) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag).text = text


def _identifier(sender: str, mode: Mode, event_id: str, sequence: int) -> str:
    """Ids follow from the data, so two operators with the same stations have the same ones."""
    return f"{'' if sender == DEFAULT_SENDER else f'{sender}.'}{mode}.{event_id}.{sequence}"


def _time(moment: datetime) -> str:
    """CAP allows neither fractions of a second nor Z."""
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S-00:00")
