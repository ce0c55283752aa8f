"""AFAD's older text format: three components a file."""

from pathlib import Path

from eewd.offline.importing.record import Position, Record
from eewd.offline.importing.text_file import NUMBER, TextFile
from eewd.recording.event_file import CatalogueEntry

SIGNATURE = r"^ STRONG GROUND MOTION RECORDS OF TURK"
_CHANNELS = {"N-S": "HNN", "E-W": "HNE", "U-D": "HNZ"}
_COLUMNS = r"^ ((?:(?:N-S|E-W|U-D) ){3})$"


def read(path: Path, text: str) -> Record:
    file = TextFile(path, text, _COLUMNS)
    headings = file.text("column headings", _COLUMNS).upper().split()
    if sorted(headings) != sorted(_CHANNELS):
        raise file.error("its columns are not N-S, E-W and U-D")
    columns = file.samples(file.number("sample count", "^ NUMBER OF DATA : "), len(headings))
    coordinates = file.coordinates("^ STATION COORDINATES : ")
    elevation_m = file.optional_number("altitude", r"^ STATION ALTITUDE \(m\) : ") or 0.0
    return Record(
        network="TK",
        station=file.text("station", r"^ STATION ID : (\S+)"),
        position=Position(*coordinates, elevation_m) if coordinates else None,
        start_ns=_time_ns(file, "RECORD TIME"),
        rate_hz=file.rate_hz(r"^ SAMPLING INTERVAL \(sec\) : "),
        units=file.units(r"PGA VALUES \((.+?)\)"),
        samples={_CHANNELS[heading]: column for heading, column in zip(headings, columns, strict=True)},
        credit="AFAD, Turkish National Strong Motion Network",
        event=_event(file),
    )


def _time_ns(file: TextFile, label: str) -> int | None:
    found = file.search(rf"^ {label} : (\d.*)")
    return file.time_ns(found[1].replace("(", "").replace(")", ""), day_first=True) if found else None


def _event(file: TextFile) -> CatalogueEntry | None:
    time_ns, epicentre = _time_ns(file, "EARTHQUAKE DATE"), file.coordinates("^ EPICENTER COORDINATES : ")
    if time_ns is None or epicentre is None:
        return None
    scale = file.search(rf"MAGNITUDE : {NUMBER} (M\w*)")
    depth_km = file.optional_number("depth", r"DEPTH \(km\) : ")
    magnitude = file.optional_number("magnitude", "MAGNITUDE : ")
    return CatalogueEntry(time_ns, *epicentre, depth_km, magnitude, scale[2] if scale else None)
