"""The little that eewd needs from StationXML, read as a stream: a national network's file can pass 100 MB."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from lxml import etree  # type: ignore[import-untyped]

from eewd.core.errors import InputError
from eewd.core.inventory import FOREVER_NS, Doubt
from eewd.ingest.metadata.codes import is_seismic, join_codes
from eewd.ingest.metadata.entry import Entry, Gain, Place, Response, ResponseStage, UnusableEntry
from eewd.ingest.metadata.response import roots_like
from eewd.ingest.metadata.sources import Source
from eewd.ingest.metadata.spelling import parse_number, parse_time_ns
from eewd.ingest.metadata.units import parse_ground_units

Element = Any
Children = dict[str, Element]

# Most of a full response is FIR coefficients, which cost less to cut out than to parse.
_COEFFICIENTS = re.compile(r"<Numerator[^<]*+</Num[^<]*+(?:<Numerator[^<]*+</Num[^<]*+)*(?=<)")
_FILTERS = ("PolesZeros", "Coefficients", "FIR", "ResponseList", "Polynomial")


def read_stationxml(source: Source, numbered: bool = True) -> Iterator[Entry | Doubt]:
    """`numbered` is false for a converted file, whose lines the user never sees."""
    own_word, station, placed = False, None, None
    for element in _elements(source):
        kind = _name(element)
        if kind == "Module":
            own_word = (element.text or "").startswith("eewd ")
            continue
        parent = element if kind == "Station" else element.getparent()
        codes = [parent.getparent().get("code", ""), parent.get("code", "")]
        line = element.sourceline if numbered else None
        if parent is not station:
            station = parent
            placed = _station(join_codes(codes[0], codes[1], "", "Z"), parent, source)
            if placed:
                yield placed
        if kind == "Channel":
            codes += element.get("locationCode", ""), element.get("code", "")
            channel_id = join_codes(*codes)
            entry = Entry(channel_id or ".".join(codes), str(source.path), line, Place(), own_word=own_word)
            if is_seismic(entry.channel_id.upper()):
                yield _channel(entry, element, placed) if channel_id else _miscoded(entry)


def _miscoded(entry: Entry) -> Doubt:
    return entry.doubt("left out", "codes that are not letters and digits", "Write them as the data carry them.")


def _elements(source: Source) -> Iterator[Element]:
    # The text is decoded already, so the encoding that the file declares, often wrongly after an edit, is overruled.
    parser = etree.XMLPullParser(
        tag=("{*}Module", "{*}Station", "{*}Channel"),
        encoding="utf-8",
        resolve_entities=False,
        remove_blank_text=True,
        remove_comments=True,
    )
    depths = {"Module": 1, "Station": 2, "Channel": 3}
    try:
        for index, chunk in enumerate(source.chunks()):
            text = _COEFFICIENTS.sub(lambda run: "\n" * run[0].count("\n"), chunk if index else chunk.lstrip())
            parser.feed(text.encode())
            for _, element in parser.read_events():
                if len(list(element.iterancestors())) == depths[_name(element)]:
                    yield element
                    element.clear()
        root = etree.QName(parser.close()).localname
    except etree.XMLSyntaxError as error:
        raise InputError(f"{source.path} is not well-formed XML ({error.msg}): mend it or download it again.") from None
    if root != "FDSNStationXML":
        raise InputError(f"{source.path} holds <{root}>, not <FDSNStationXML>: convert it to StationXML.")


def _station(vertical_id: str | None, element: Element, source: Source) -> Entry | None:
    """None if it cannot be read. Its channels must then speak for themselves."""
    if vertical_id is None:
        return None
    try:
        entry = Entry(vertical_id[:-1], str(source.path), None, _place(_children(element)))
        return _dated(entry, element)
    except UnusableEntry:
        return None


def _channel(entry: Entry, element: Element, station: Entry | None) -> Entry | Doubt:
    children = _children(element)
    try:
        entry = _dated(entry, element, station)
        return replace(
            entry,
            place=_place(children),
            station_place=station.place if station else None,
            response=_response(children["Response"]) if "Response" in children else None,
            azimuth_degrees=_number(children, "Azimuth"),
            dip_degrees=_number(children, "Dip"),
            rate_hz=_number(children, "SampleRate"),
        )
    except UnusableEntry as unusable:
        return entry.doubt(*unusable.remark)


def _dated(entry: Entry, element: Element, station: Entry | None = None) -> Entry:
    """A channel without dates has those of its station."""
    start_ns = _time_ns(element, "startDate", station.start_ns if station else -FOREVER_NS)
    end_ns = _time_ns(element, "endDate", station.end_ns if station and station.end_ns > start_ns else FOREVER_NS)
    return replace(entry, start_ns=start_ns, end_ns=end_ns)


def _place(children: Children) -> Place:
    return Place(_number(children, "Latitude"), _number(children, "Longitude"), _number(children, "Elevation"))


def _response(response: Element) -> Response:
    overall = _children(_children(response).get("InstrumentSensitivity"))
    return Response(_gain(overall, overall), tuple(map(_stage, response.iterchildren("{*}Stage"))))


def _stage(stage: Element) -> ResponseStage:
    children = _children(stage)
    parts = _children(next((children[kind] for kind in _FILTERS if kind in children), None))
    gain = _gain(_children(children.get("StageGain")), parts)
    if "ResponseList" in children and parse_ground_units(gain.input_units):
        rows = map(_children, children["ResponseList"].iterchildren("{*}ResponseListElement"))
        amplitudes = {_number(row, "Frequency") or 0.0: _number(row, "Amplitude") or 0.0 for row in rows}
        return ResponseStage(gain, *roots_like(amplitudes))
    kind = _text(parts, "PzTransferFunctionType").upper()
    if "LAPLACE" not in kind:
        return ResponseStage(gain)
    to_rad_s = math.tau if "HERTZ" in kind else 1.0
    zeros, poles = (
        tuple(to_rad_s * _root(_children(root)) for root in children["PolesZeros"].iterchildren(tag))
        for tag in ("{*}Zero", "{*}Pole")
    )
    if a0 := _number(parts, "NormalizationFactor"):
        a0 *= to_rad_s ** (len(poles) - len(zeros))
    return ResponseStage(gain, zeros, poles, a0, _number(parts, "NormalizationFrequency"))


def _gain(numbers: Children, units: Children) -> Gain:
    names = (_text(_children(units.get(side)), "Name") for side in ("InputUnits", "OutputUnits"))
    return Gain(_number(numbers, "Value"), _number(numbers, "Frequency"), *names)


def _root(parts: Children) -> complex:
    return complex(_number(parts, "Real") or 0.0, _number(parts, "Imaginary") or 0.0)


def _name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _children(parent: Element | None) -> Children:
    """By name. One pass costs far less than a search for each."""
    return {} if parent is None else {str(child.tag).rpartition("}")[2]: child for child in parent}


def _text(children: Children, name: str) -> str:
    return (children[name].text or "").strip() if name in children else ""


def _number(children: Children, name: str) -> float | None:
    text = _text(children, name)
    try:
        value = float(text or "nan")
    except ValueError:
        try:
            value = parse_number(text)
        except ValueError as error:
            raise UnusableEntry(f"{name} {text[:40]!r}, which {error}", "") from None
    return value if math.isfinite(value) else None


def _time_ns(element: Element, attribute: str, default_ns: int) -> int:
    text = element.get(attribute, "").strip()
    try:
        return parse_time_ns(text) if text else default_ns
    except ValueError as error:
        raise UnusableEntry(f"{attribute} {text[:40]!r}, which {error}", "") from None
