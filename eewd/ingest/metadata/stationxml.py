"""The little that eewd needs from StationXML, read as a stream: a national network's file can pass 100 MB."""

import logging
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from lxml import etree  # type: ignore[import-untyped]

from eewd.core.errors import InputError
from eewd.core.inventory import FOREVER_NS, Channel, sensor_of
from eewd.core.listing import name_some
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ
from eewd.core.text import read_chunks
from eewd.ingest.metadata.codes import is_seismic, is_vertical, join_codes
from eewd.ingest.metadata.response import ORDERS, Roots, amplitude, flat_band
from eewd.ingest.metadata.spelling import parse_number, parse_time_ns
from eewd.ingest.metadata.units import parse_units

log = logging.getLogger(__name__)

Element = Any

# Most of a full response is FIR coefficients, which cost less to cut out than to parse.
_COEFFICIENTS = re.compile(r"<Numerator[^<]*+</Num[^<]*+(?:<Numerator[^<]*+</Num[^<]*+)*(?=<)")


class _UnusableChannel(Exception):
    """Why a channel is left out."""


def read_stationxml(path: Path) -> list[Channel]:
    channels: list[Channel] = []
    unusable: dict[str, list[str]] = {}
    for element in _channel_elements(path):
        station = element.getparent()
        codes = [node.get("code", "") for node in (station.getparent(), station, element)]
        channel_id = join_codes(codes[0], codes[1], element.get("locationCode", ""), codes[2])
        try:
            if channel_id is None:
                raise _UnusableChannel("codes that are not letters and digits")
            if channel := _channel(channel_id, element):
                channels.append(channel)
        except _UnusableChannel as reason:
            unusable.setdefault(str(reason), []).append(f"{channel_id or '.'.join(codes)} (line {element.sourceline})")
    complaints = [f"{reason}: {name_some(names)}" for reason, names in unusable.items()]
    if not channels:
        raise InputError(
            f"{path} has no usable channel{''.join(f'; {complaint}' for complaint in complaints[:3])}."
            f" eewd needs velocity sensors or accelerometers at {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz with their"
            " sensitivity: ask the data centre for level=channel or level=response."
        )
    for complaint in complaints:
        log.warning("%s: left out for %s", path, complaint)
    return _with_unset_dips_mended(path, channels)


def _channel_elements(path: Path) -> Iterator[Element]:
    # The text is decoded already, so the encoding that the file declares, often wrongly after an edit, is overruled.
    parser = etree.XMLPullParser(
        tag="{*}Channel", encoding="utf-8", resolve_entities=False, remove_blank_text=True, remove_comments=True
    )
    try:
        for index, chunk in enumerate(read_chunks(path)):
            text = _COEFFICIENTS.sub(lambda run: "\n" * run[0].count("\n"), chunk if index else chunk.lstrip())
            parser.feed(text.encode())
            for _, element in parser.read_events():
                if len(list(element.iterancestors())) >= 3:
                    yield element
                element.clear()
        root = etree.QName(parser.close()).localname
    except etree.XMLSyntaxError as error:
        raise InputError(f"{path} is not well-formed XML ({error.msg}): mend it or download it again.") from None
    if root != "FDSNStationXML":
        raise InputError(f"{path} holds <{root}>, not <FDSNStationXML>: convert it to StationXML.")


def _channel(channel_id: str, element: Element) -> Channel | None:
    """None for a channel that is not meant for early warning: state of health, mass position, long period."""
    rate_hz = _number(element, "{*}SampleRate")
    if not is_seismic(channel_id) or (rate_hz and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ):
        return None
    response = element.find("{*}Response")
    sensitivity, unit_name = _sensitivity(response)
    units = parse_units(unit_name)
    if units is None:
        raise _UnusableChannel(f"input units of {unit_name!r}, neither velocity nor acceleration")
    latitude, longitude = _position(element, "{*}Latitude"), _position(element, "{*}Longitude")
    if latitude is None or longitude is None or abs(latitude) > 90 or not -180 <= longitude <= 360:
        raise _UnusableChannel("a missing or impossible position")
    zeros, poles = _roots(response, "{*}Zero"), _roots(response, "{*}Pole")
    band = flat_band(zeros, poles, ORDERS[units[0]])
    if band is None:
        raise _UnusableChannel("a response that is flat in neither velocity nor acceleration")
    if quoted_hz := _number(response, "{*}InstrumentSensitivity/{*}Frequency"):
        share = amplitude(zeros, poles, quoted_hz) / band.level
        sensitivity /= share if abs(share - 1) > 0.05 else 1
    return Channel(
        channel_id,
        latitude,
        longitude - 360 if longitude > 180 else longitude,
        _position(element, "{*}Elevation") or 0.0,
        motion=band.motion,
        counts_per_si=abs(sensitivity) / units[1],
        vertical=is_vertical(channel_id, _number(element, "{*}Dip")),
        low_corner_hz=band.low_corner_hz,
        poles_rad_s=band.poles,
        zeros_rad_s=band.zeros,
        start_ns=_time_ns(element, "startDate", -FOREVER_NS),
        end_ns=_time_ns(element, "endDate", FOREVER_NS),
    )


def _sensitivity(response: Element) -> tuple[float, str]:
    """Counts for one input unit, and that unit."""
    if response is None:
        raise _UnusableChannel("no response")
    sensitivity = _number(response, "{*}InstrumentSensitivity/{*}Value")
    if not sensitivity:
        gains = [_number(stage, "{*}StageGain/{*}Value") or 0.0 for stage in response.iterchildren("{*}Stage")]
        sensitivity = math.prod(gains) if gains else 0.0
    if not sensitivity or not math.isfinite(sensitivity):
        raise _UnusableChannel("no sensitivity")
    names = (units.findtext("{*}Name", "").strip() for units in response.iter("{*}InputUnits"))
    return sensitivity, next(filter(None, names), "")


def _roots(response: Element, tag: str) -> Roots:
    roots = []
    for stage in response.iterfind("{*}Stage/{*}PolesZeros"):
        kind = stage.findtext("{*}PzTransferFunctionType", "").upper()
        if "LAPLACE" in kind:
            to_rad_s = math.tau if "HERTZ" in kind else 1.0
            for root in stage.iterchildren(tag):
                roots.append(to_rad_s * complex(_number(root, "{*}Real") or 0, _number(root, "{*}Imaginary") or 0))
    return tuple(roots)


def _position(channel: Element, tag: str) -> float | None:
    value = _number(channel, tag)
    return _number(channel.getparent(), tag) if value is None else value


def _number(parent: Element, tag: str) -> float | None:
    text = parent.findtext(tag, "").strip()
    try:
        value = float(text or "nan")
    except ValueError:
        try:
            value = parse_number(text)
        except ValueError as error:
            raise _UnusableChannel(f"{tag.replace('{*}', '')} {text!r}, which {error}") from None
    return value if math.isfinite(value) else None


def _time_ns(element: Element, attribute: str, default_ns: int) -> int:
    text = element.get(attribute, "").strip()
    try:
        return parse_time_ns(text) if text else default_ns
    except ValueError as error:
        raise _UnusableChannel(f"{attribute} {text!r}, which {error}") from None


def _with_unset_dips_mended(path: Path, channels: list[Channel]) -> list[Channel]:
    """Converters write a dip of 0 where they know none. If that leaves a sensor no vertical, its Z is believed."""
    verticals: dict[str, list[Channel]] = {}
    for channel in channels:
        if channel.vertical:
            verticals.setdefault(sensor_of(channel.channel_id), []).append(channel)
    mended = []
    for index, channel in enumerate(channels):
        if channel.channel_id.endswith("Z") and not any(
            other.start_ns < channel.end_ns and channel.start_ns < other.end_ns
            for other in verticals.get(sensor_of(channel.channel_id), ())
        ):
            channels[index] = replace(channel, vertical=True)
            mended.append(channel.channel_id)
    if mended:
        log.warning(
            "%s: taken as vertical in spite of the dip, since no other component is: %s", path, name_some(mended)
        )
    return channels
