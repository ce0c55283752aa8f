"""DYNA 1.2, the format of AFAD and of Europe's ESM and ITACA archives: one component a file."""

from pathlib import Path

from eewd.offline.importing.record import FILTERED, NO_NETWORK, NotGroundMotion, Position, Processing, Record
from eewd.offline.importing.text_file import TextFile
from eewd.recording.event_file import CatalogueEntry

SIGNATURE = r"^ HEADER_FORMAT : DYNA"


def read(path: Path, text: str) -> Record:
    file = TextFile(path, text, SIGNATURE)
    if file.search("^ DATA_TYPE :.*SPECTR"):
        raise NotGroundMotion(path, "is a response spectrum")
    if file.search("^ DATA_TYPE : DISP"):
        raise NotGroundMotion(path, "holds displacement")
    channel = file.text("channel code", r"^ STREAM : (\w{3}) $").upper()
    (samples,) = file.samples(file.number("sample count", "^ NDATA : "))
    start = _value(file, "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS")
    location = file.search(r"^ LOCATION : ([A-Z\d]{2}) $")  # AFAD puts the name of the town here
    filtered = _value(file, "FILTER_TYPE").upper() not in ("", "NONE")
    units = file.units(r"^ UNITS : (\S.*)")
    integrated = units[0] == "velocity" and channel[1] not in "HP"
    return Record(
        network=_value(file, "NETWORK") or NO_NETWORK,
        station=file.text("station", r"^ STATION_CODE : (\S+)"),
        location=location[1] if location else "",
        position=_position(file),
        start_ns=file.time_ns(start.replace("_", "T")) if start else None,
        rate_hz=file.rate_hz("^ SAMPLING_INTERVAL_S : "),
        units=units,
        samples={f"{channel[:2]}Z" if channel.endswith("U") else channel: samples},
        credit=_value(file, "DATA_CITATION") or _value(file, "DATA_CREATOR"),
        event=_event(file),
        processing=Processing.INTEGRATED if integrated else Processing.FILTERED if filtered else Processing.NONE,
        notes=(FILTERED,) if filtered else (),
    )


def _value(file: TextFile, key: str) -> str:
    found = file.search(f"^ {key} :(.*)")
    return found[1].strip() if found else ""


def _number(file: TextFile, key: str) -> float | None:
    return file.optional_number(key, f"^ {key} : ")


def _position(file: TextFile) -> Position | None:
    latitude, longitude = _number(file, "STATION_LATITUDE_DEGREE"), _number(file, "STATION_LONGITUDE_DEGREE")
    if latitude is None or longitude is None:
        return None
    return Position(latitude, longitude, _number(file, "STATION_ELEVATION_M") or 0.0)


def _event(file: TextFile) -> CatalogueEntry | None:
    date, clock = _value(file, "EVENT_DATE_YYYYMMDD"), _value(file, "EVENT_TIME_HHMMSS")
    latitude, longitude = _number(file, "EVENT_LATITUDE_DEGREE"), _number(file, "EVENT_LONGITUDE_DEGREE")
    if not date or not clock or latitude is None or longitude is None:
        return None
    magnitudes = ((_number(file, "MAGNITUDE_W"), "Mw"), (_number(file, "MAGNITUDE_L"), "ML"))
    magnitude = next((known for known in magnitudes if known[0] is not None), (None, None))
    depth_km = _number(file, "EVENT_DEPTH_KM")
    return CatalogueEntry(file.time_ns(f"{date}T{clock}"), latitude, longitude, depth_km, *magnitude)
