"""Taiwan's Central Weather Administration: a column of times and three components a file."""

import re
from pathlib import Path

from eewd.offline.importing.record import Position, Record
from eewd.offline.importing.text_file import TextFile
from eewd.recording.event_file import CatalogueEntry

SIGNATURE = r"^ # DataSequence :"
_CHANNELS = {"U": "HNZ", "N": "HNN", "E": "HNE"}


def read(path: Path, text: str) -> Record:
    file = TextFile(path, text, SIGNATURE)
    axes = re.findall(r"\b([UNE])\(([+-])\)", file.text("column order", f"{SIGNATURE} Time(.*)").upper())
    if sorted(axis for axis, _ in axes) != sorted(_CHANNELS):
        raise file.error("its columns are not Time, U(+), N(+) and E(+)")
    rate_hz = file.number("sample rate", r"SampleRate \(Hz\) : ")
    _, *columns = file.samples(round(rate_hz * file.number("record length", r"RecordLength \(sec\) : ")), 4)
    coordinates = _coordinates(file, "Station")
    return Record(
        network="TW",
        station=file.text("station", r"StationCode : (\S+)"),
        position=Position(*coordinates) if coordinates else None,
        start_ns=_time_ns(file, "StartTime"),
        rate_hz=rate_hz,
        units=file.units(r"AmplitudeUnit : ([^\s.]+)"),
        samples={
            _CHANNELS[axis]: column if sign == "+" else -column
            for (axis, sign), column in zip(axes, columns, strict=True)
        },
        credit="Central Weather Administration, Taiwan",
        event=_event(file),
    )


def _time_ns(file: TextFile, label: str) -> int | None:
    if not file.search(rf"{label}.*: \d"):
        return None
    offset = file.text(f"time zone for {label}", rf"{label} \((?:GMT|UTC)([-+]\d\d?)\)")
    return file.time_ns(re.sub(r"-(?=\d+:)", " ", file.text(label, rf"{label}.*\) : (\d.*)")) + offset)


def _coordinates(file: TextFile, prefix: str) -> tuple[float, float] | None:
    latitude = file.optional_number("latitude", rf"{prefix}Latitude \(N\) : ")
    longitude = file.optional_number("longitude", rf"{prefix}Longitude \(E\) : ")
    return None if latitude is None or longitude is None else (latitude, longitude)


def _event(file: TextFile) -> CatalogueEntry | None:
    time_ns, epicentre = _time_ns(file, "Origin Time"), _coordinates(file, "Epicenter")
    if time_ns is None or epicentre is None:
        return None
    magnitude = file.optional_number("magnitude", r"Magnitude \(ML\) : ")
    depth_km = file.optional_number("depth", r"Depth \(km\) : ")
    return CatalogueEntry(time_ns, *epicentre, depth_km, magnitude, None if magnitude is None else "ML")
