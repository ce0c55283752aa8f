"""stations.xml for channels that have no StationXML of their own."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from lxml import etree  # type: ignore[import-untyped]

from eewd import __version__
from eewd.core.inventory import FOREVER_NS, Channel
from eewd.core.times import iso, to_datetime
from eewd.ingest.metadata.response import LEVEL_TOLERANCE, amplitude

Element = Any

_NAMESPACE = "http://www.fdsn.org/xml/station/1"
_UNITS = {"velocity": "m/s", "acceleration": "m/s**2"}
_PASSBAND_HZ = 10.0


@dataclass(frozen=True)
class Component:
    channel: Channel
    rate_hz: float | None
    azimuth_degrees: float | None
    dip_degrees: float


def component_of(channel: Channel) -> Component:
    """As much as a `Channel` knows, which is all that a replay needs."""
    if not channel.oblique_axis:
        return Component(channel, None, None, -90.0 if channel.vertical else 0.0)
    north, east, up = channel.oblique_axis
    return Component(channel, None, math.degrees(math.atan2(east, north)) % 360, -math.degrees(math.asin(up)))


def stations_xml(components: Iterable[Component], source: str, created_ns: int) -> bytes:
    root = etree.Element(f"{{{_NAMESPACE}}}FDSNStationXML", schemaVersion="1.2", nsmap={None: _NAMESPACE})
    source = "".join(filter(str.isprintable, source))  # XML cannot hold control characters
    _add_values(root, Source=source, Module=f"eewd {__version__}", Created=iso(to_datetime(created_ns)))
    for network_code, of_network in groupby(sorted(components, key=_codes), lambda each: _codes(each)[0]):
        network = _add(root, "Network", code=network_code)
        for station_code, group in groupby(of_network, lambda each: _codes(each)[1]):
            of_station = list(group)
            station = _add(network, "Station", code=station_code)
            _add_position(station, of_station[0].channel)
            _add_values(_add(station, "Site"), Name=station_code)
            for component in of_station:
                _add_channel(station, component)
    return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _codes(component: Component) -> list[str]:
    return component.channel.channel_id.split(".")


def _add_channel(station: Element, component: Component) -> None:
    channel, codes = component.channel, _codes(component)
    element = _add(station, "Channel", code=codes[3], locationCode=codes[2])
    for attribute, time_ns in (("startDate", channel.start_ns), ("endDate", channel.end_ns)):
        if abs(time_ns) < FOREVER_NS:
            element.set(attribute, iso(to_datetime(time_ns)))
    _add_position(element, channel)
    _add_values(
        element, Depth=0.0, Azimuth=component.azimuth_degrees, Dip=component.dip_degrees, SampleRate=component.rate_hz
    )
    _add_response(_add(element, "Response"), channel)


def _add_response(response: Element, channel: Channel) -> None:
    """A flat response gets a stage too, since ObsPy needs one."""
    zeros, poles = channel.zeros_rad_s, channel.poles_rad_s
    if channel.low_corner_hz and not poles:  # a pendulum damped to 0.707
        part = math.tau * channel.low_corner_hz / math.sqrt(2)
        zeros, poles = (0j, 0j), (complex(-part, part), complex(-part, -part))
    quoted_hz = max(_PASSBAND_HZ, 5 * channel.low_corner_hz)
    share = amplitude(zeros, poles, quoted_hz)
    gain = channel.counts_per_si * (share if abs(share - 1) > LEVEL_TOLERANCE else 1)
    sensitivity = _add(response, "InstrumentSensitivity")
    _add_values(sensitivity, Value=gain, Frequency=quoted_hz)
    _add_units(sensitivity, channel)
    stage = _add(response, "Stage", number="1")
    roots = _add(stage, "PolesZeros")
    _add_units(roots, channel)
    _add_values(
        roots,
        PzTransferFunctionType="LAPLACE (RADIANS/SECOND)",
        NormalizationFactor=1 / share,
        NormalizationFrequency=quoted_hz,
    )
    for tag, values in (("Zero", zeros), ("Pole", poles)):
        for number, root in enumerate(values):
            _add_values(_add(roots, tag, number=str(number)), Real=root.real, Imaginary=root.imag)
    _add_values(_add(stage, "StageGain"), Value=gain, Frequency=quoted_hz)


def _add_position(parent: Element, channel: Channel) -> None:
    _add_values(parent, Latitude=channel.latitude, Longitude=channel.longitude, Elevation=channel.elevation_m)


def _add_units(parent: Element, channel: Channel) -> None:
    _add_values(_add(parent, "InputUnits"), Name=_UNITS[channel.motion])
    _add_values(_add(parent, "OutputUnits"), Name="count")


def _add_values(parent: Element, **values: str | float | None) -> None:
    for tag, value in values.items():
        if value is not None:
            _add(parent, tag).text = str(value)


def _add(parent: Element, tag: str, **attributes: str) -> Element:
    return etree.SubElement(parent, f"{{{_NAMESPACE}}}{tag}", attributes)
