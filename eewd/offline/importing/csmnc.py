"""China Strong Motion Network Centre: one component a file."""

from pathlib import Path

from eewd.offline.importing.record import NO_NETWORK, Position, Record
from eewd.offline.importing.text_file import NUMBER, TextFile
from eewd.recording.event_file import CatalogueEntry

SIGNATURE = r"^ NO\. OF POINTS :.*EQUALLY SPACED INTERVALS"
_TIME = r"(\d{4}[-/]\d+[-/]\d+[ \t]+[\d:.]+) ([A-Z]*)"
_OFFSETS = {"BTM": "+08:00", "UTC": "Z", "GMT": "Z"}
_AXES = {"EW": "E", "NS": "N", "UD": "Z"}


def read(path: Path, text: str) -> Record:
    file = TextFile(path, text, SIGNATURE)
    component = file.text("component", r"^ COMP\. (\S+)")
    if component.upper() not in _AXES:
        raise file.error(f"its component is {component!r}, not EW, NS or UD")
    coordinates = file.coordinates(r"^ STATION : \S+ ")
    rounded = coordinates and all(degrees == round(degrees, 1) for degrees in coordinates)
    (samples,) = file.samples(file.number("sample count", "POINTS : "))
    return Record(
        network=NO_NETWORK,
        station=file.text("station", r"^ STATION : (\S+)"),
        position=Position(*coordinates) if coordinates else None,
        start_ns=_time_ns(file, "RECORDER TIME : "),
        rate_hz=file.rate_hz("INTERVALS OF : "),
        units=file.units(r"UNIT : (\S+)"),
        samples={f"HN{_AXES[component.upper()]}": samples},
        credit="China Strong Motion Network Centre",
        event=_event(file),
        notes=("Positions are rounded to 0.1 degrees, about 10 km; --stations gives better ones.",) if rounded else (),
    )


def _time_ns(file: TextFile, label: str) -> int | None:
    if not (found := file.search(label + _TIME)):
        return None
    if found[2].upper() not in _OFFSETS:
        raise file.error(f"the time zone after {found[1]} is {found[2]!r}, not BTM (Beijing time) or UTC")
    return file.time_ns(found[1] + _OFFSETS[found[2].upper()])


def _event(file: TextFile) -> CatalogueEntry | None:
    time_ns, epicentre = _time_ns(file, r"^ \d+[ \t]+"), file.coordinates("EPICENTER ")
    if time_ns is None or epicentre is None:
        return None
    scale = file.search(rf"MAGNITUDE {NUMBER} \((\w+)\)")
    depth_km, magnitude = file.optional_number("depth", "DEPTH "), file.optional_number("magnitude", "MAGNITUDE ")
    return CatalogueEntry(time_ns, *epicentre, depth_km, magnitude, scale[2] if scale else None)
