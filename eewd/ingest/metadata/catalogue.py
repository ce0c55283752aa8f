"""Earthquake catalogues: a recording's event.json, QuakeML, and tables such as ComCat's CSV or FDSN text."""

import json
import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lxml import etree  # type: ignore[import-untyped]

from eewd.core.errors import InputError
from eewd.core.text import read_text
from eewd.core.times import SECOND_NS
from eewd.ingest.metadata.spelling import parse_number, parse_time_ns
from eewd.ingest.metadata.table import Row, read_table
from eewd.ingest.refusal import EARLIEST_NS, LATEST_NS

log = logging.getLogger(__name__)

FILE_NAMES = ("event.json", "event.xml", "catalogue.csv")

_REQUIRED = ("time", "latitude", "longitude")
_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "depth_km": (-10, 800),
    "magnitude": (-4, 10),
    "rupture_length_km": (0, 2000),
}
_COLUMNS = {
    "time": ("origin_time", "datetime", "event_time", "origin"),
    "date": ("origin_date", "event_date"),
    "latitude": ("lat", "evla"),
    "longitude": ("lon", "long", "lng", "evlo"),
    "depth_km": ("depth", "dep", "evdp"),
    "depth_m": (),
    "magnitude": ("mag", "m"),
    "mw": (),
    "ml": (),
    "magnitude_type": ("magtype",),  # unused; listed so that it is not reported as a misspelt magnitude
    "rupture_length_km": ("rupture_length",),
}
_TIME_OF_DAY = re.compile(r"\d:\d\d|T\d{4}")

Element = Any


@dataclass(frozen=True, slots=True)
class Quake:
    time_ns: int
    latitude: float
    longitude: float
    depth_km: float | None
    magnitude: float | None
    rupture_length_km: float | None


def read_catalogue(path: Path) -> list[Quake]:
    """The earthquakes in the order of their times. The kind of file is told by its content."""
    text = read_text(path).strip()
    if not text:
        raise InputError(f"{path} is empty: it must hold an event.json, QuakeML or a table of earthquakes (CSV).")
    if text.startswith("<"):
        quakes = _from_quakeml(path, text)
    elif text.startswith(("{", "[")) or path.suffix.lower() == ".json":
        quakes = _from_json(path, text)
    else:
        quakes = [_from_row(row) for row in read_table(path, _COLUMNS, _REQUIRED)]
    return sorted(dict.fromkeys(quakes), key=lambda quake: quake.time_ns)


def folder_catalogue(folder: Path) -> list[Quake] | None:
    """The catalogue that lies beside a recording's waveforms/, or None if there is none."""
    present = {entry.name.lower(): entry for entry in sorted(folder.iterdir())} if folder.is_dir() else {}
    return next((read_catalogue(present[name]) for name in FILE_NAMES if name in present), None)


def _quake(where: str, time_ns: int, numbers: Mapping[str, float]) -> Quake:
    if not EARLIEST_NS < time_ns < LATEST_NS:
        raise InputError(f"{where}: the time is outside the years 1900 to 2249; correct it.")
    for name, value in numbers.items():
        low, high = _RANGES[name]
        if not low <= value <= high:
            raise InputError(f"{where}: {name} {value:g} is outside {low} to {high}; check the value and its unit.")
    longitude = numbers["longitude"]
    return Quake(
        time_ns,
        numbers["latitude"],
        longitude - 360 if longitude > 180 else longitude,
        numbers.get("depth_km"),
        numbers.get("magnitude"),
        numbers.get("rupture_length_km") or None,
    )


def _from_row(row: Row) -> Quake:
    if "date" in row and "time" in row and re.match(r"\d\d?:", row.text("time")):
        row = replace(row, cells={**row.cells, "time": f"{row.text('date')} {row.text('time')}"})
    time_ns = row.time_ns("time")
    if not _TIME_OF_DAY.search(row.text("time")):
        raise row.error("time", "has no time of day; write it like 2024-01-31T12:00:00.5Z")
    numbers = {name: row.number(name) for name in _RANGES if name in row or name in _REQUIRED}
    if "depth_m" in row:
        numbers.setdefault("depth_km", row.number("depth_m") / 1000)
    for scale in ("mw", "ml"):
        if scale in row:
            numbers.setdefault("magnitude", row.number(scale))
    return _quake(f"{row.path}, line {row.line}", time_ns, numbers)


def _from_fields(where: str, fields: Mapping[str, object], metres: bool = False) -> Quake:
    texts = {name: text for name, value in fields.items() if value is not None and (text := str(value).strip())}
    if missing := [name for name in _REQUIRED if name not in texts]:
        raise InputError(f"{where} has no {' or '.join(missing)}: an earthquake needs {', '.join(_REQUIRED)}.")
    name, numbers = "time", {}
    try:
        time_ns = parse_time_ns(texts[name])
        if not _TIME_OF_DAY.search(texts[name]):
            raise ValueError("has no time of day; write it like 2024-01-31T12:00:00.5Z")
        for name in _RANGES:
            if name in texts:
                numbers[name] = parse_number(texts[name])
    except ValueError as error:
        raise InputError(f"{where}: {name} {texts[name][:60]!r} {error}.") from None
    if metres and "depth_km" in numbers:
        numbers["depth_km"] /= 1000
    return _quake(where, time_ns, numbers)


def _from_json(path: Path, text: str) -> list[Quake]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}): mend it.") from None
    head = _json_fields(str(path), document)
    if str(head.get("group")).strip().lower() == "quiet":
        return []
    entries = head.get("events") or []
    if not isinstance(entries, list):
        raise InputError(f'{path}: "events" must be a list of earthquakes.')
    places = [f"{path}, entry {number} of events" for number in range(1, len(entries) + 1)]
    listed = [_from_fields(where, _json_fields(where, entry)) for where, entry in zip(places, entries, strict=True)]
    if "events" in head and "time" not in head:
        return listed
    main = _from_fields(str(path), head)
    # The list usually repeats the main shock, with other rounding and without its rupture length.
    return [main, *(quake for quake in listed if abs(quake.time_ns - main.time_ns) >= SECOND_NS)]


def _json_fields(where: str, document: object) -> dict[str, object]:
    if not isinstance(document, dict):
        raise InputError(f'{where} must be an object like {{"time": "…", "latitude": 35.8, "longitude": -117.6}}.')
    fields = {key.strip().lower(): value for key, value in document.items()}
    for name in ("time", *_RANGES):
        if alias := next((alias for alias in _COLUMNS[name] if alias in fields), None):
            fields.setdefault(name, fields[alias])
    return fields


def _from_quakeml(path: Path, text: str) -> list[Quake]:
    parser = etree.XMLParser(encoding="utf-8", resolve_entities=False, remove_comments=True)
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{path} is not well-formed XML ({error.msg}): mend it or download it again.") from None
    if (kind := etree.QName(root).localname) != "quakeml":
        raise InputError(f"{path} holds <{kind}>, not <quakeml>: convert it to QuakeML.")
    quakes = []
    for event in root.iterfind("{*}eventParameters/{*}event"):
        if event.findtext("{*}type", "").strip() == "not existing":  # how catalogues withdraw an event
            continue
        origin, magnitude = _preferred(event, "origin"), _preferred(event, "magnitude")
        if origin is None:
            log.warning("%s, line %d: the event has no origin and is left out.", path, event.sourceline)
            continue
        fields = {name: origin.findtext(f"{{*}}{name}/{{*}}value") for name in _REQUIRED}
        fields["depth_km"] = origin.findtext("{*}depth/{*}value")
        fields["magnitude"] = None if magnitude is None else magnitude.findtext("{*}mag/{*}value")
        quakes.append(_from_fields(f"{path}, line {origin.sourceline}", fields, metres=True))
    return quakes


def _preferred(event: Element, tag: str) -> Element | None:
    wanted = event.findtext(f"{{*}}preferred{tag.title()}ID", "").strip()
    candidates = event.findall(f"{{*}}{tag}")
    return next((c for c in candidates if c.get("publicID", "").strip() == wanted), next(iter(candidates), None))
