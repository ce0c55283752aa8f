"""An event message as QuakeML 1.2, written without ObsPy, whose import would stall the daemon."""

from xml.etree.ElementTree import Element, SubElement, tostring

from eewd import __version__
from eewd.core.messages import EventMessage
from eewd.core.times import iso

_NAMESPACES = {"xmlns": "http://quakeml.org/xmlns/bed/1.2", "xmlns:q": "http://quakeml.org/xmlns/quakeml/1.2"}


def to_quakeml(message: EventMessage) -> bytes:
    event_uri = f"smi:local/eewd/{message.mode}/{message.event_id}"
    origin_uri, magnitude_uri = (f"{event_uri}/{part}/{message.sequence}" for part in ("origin", "magnitude"))
    root = Element("q:quakeml", _NAMESPACES)
    event = SubElement(SubElement(root, "eventParameters", publicID=f"{event_uri}/parameters"), "event")
    event.set("publicID", event_uri)
    real = message.mode != "drill" and message.status != "cancel"
    _add(event, type="earthquake" if real else "not existing")
    _add(event, preferredOriginID=origin_uri, preferredMagnitudeID=magnitude_uri)
    _add(SubElement(event, "creationInfo"), author=f"eewd {__version__}", creationTime=iso(message.data_time))
    if rupture := message.rupture:
        extent = f"{rupture.length_km:g} km (80% range {rupture.low_km:g} to {rupture.high_km:g} km, {rupture.basis})"
        _add(SubElement(event, "comment"), text=f"Rupture length {extent}")
    _describe_origin(SubElement(event, "origin", publicID=origin_uri), message)
    magnitude = SubElement(event, "magnitude", publicID=magnitude_uri)
    _add(SubElement(magnitude, "mag"), value=message.magnitude.value, uncertainty=message.magnitude.sigma)
    _add(magnitude, type="M", originID=origin_uri, evaluationMode="automatic")
    document: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return document


def _describe_origin(element: Element, message: EventMessage) -> None:
    origin = message.origin
    _add(SubElement(element, "time"), value=iso(origin.time))
    _add(SubElement(element, "latitude"), value=origin.latitude)
    _add(SubElement(element, "longitude"), value=origin.longitude)
    _add(SubElement(element, "depth"), value=round(origin.depth_km * 1000))
    _add(
        SubElement(element, "originUncertainty"),
        horizontalUncertainty=round(origin.uncertainty_km * 1000),
        preferredDescription="horizontal uncertainty",
        confidenceLevel=80,
    )
    _add(SubElement(element, "quality"), usedStationCount=message.station_count)
    _add(element, evaluationMode="automatic")


def _add(parent: Element, **values: str | float) -> None:
    for tag, value in values.items():
        SubElement(parent, tag).text = str(value)
