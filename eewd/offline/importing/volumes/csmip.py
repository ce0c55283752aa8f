"""The California Strong Motion Instrumentation Program's own format: V1 and V2."""

import re
from pathlib import Path

from eewd.ingest.metadata.units import parse_units
from eewd.offline.importing.record import FILTERED, Position, Processing, Record
from eewd.offline.importing.volumes.block import (
    DOWN,
    LEVEL,
    MANY_CHANNELS,
    UP,
    Block,
    accelerometer_code,
    blocks,
    location_code,
)
from eewd.recording.event_file import CatalogueEntry

SIGNATURE = r"\A\s*(?:Unc|C)orrected accelerogram[\s\S]*^ Station No\."
# A V2 block repeats the first line of its V1 as its second.
_FIRST_LINE = r"(?:\A|^[ \t]*/&.*\n)\s*(?=(?:Unc|C)orrected[ \t]+accelerogram)"
_DECIMAL = r"(\d*\.?\d+)"
_PLACE = rf"{_DECIMAL} ([NS]),? {_DECIMAL} ([EW])"
_TIME = rf"(\d+)/ (\d+)/ (\d+),? (\d+): (\d+): {_DECIMAL} (?:UTC|GMT)"
_V1_OPENING = rf"^ (\d+) Accelerogram points at {_DECIMAL} pts/sec in units of ([a-z/2]+)(.*)"
_V2_OPENING = rf"^ (\d+) points of accel data equally spaced at {_DECIMAL} sec.*?(?:in|units:) ([a-z/2]+)(.*)"


def read(path: Path, text: str) -> list[Record]:
    return [_record(block) for block in blocks(path, text, _FIRST_LINE)]


def _record(block: Block) -> Record:
    filtered = block.search(_V2_OPENING)
    opening = filtered or block.find("evenly spaced acceleration", _V1_OPENING)
    rate_hz = block.rate_hz(float(opening[2])) if filtered else float(opening[2])
    width = re.search(r"\(\d+f(\d+)", opening[4], re.IGNORECASE)
    station, *place = block.find("station", rf"^ Station No\. (\w+)[ \t]+{_PLACE}").groups()
    number, direction = block.find("channel", r"^ Chan (\d+): (\w+)").groups()
    dip = {"UP": UP, "DOWN": DOWN}.get(direction.upper(), LEVEL)
    azimuth = 0.0 if dip != LEVEL else float(direction) if direction.isdigit() else None
    code = accelerometer_code(rate_hz, azimuth, dip, 2 if direction.upper().startswith(("H2", "T")) else 1)
    channel_count = block.search(r"Chns of (\d+)")
    location = location_code(int(number), int(channel_count[1]) if channel_count else 0)
    return Record(
        network="CE",
        station=station,
        location=location,
        position=Position(*_degrees(*place)),
        start_ns=_time_ns(block, "(?:Start|Trigger) time: "),
        rate_hz=rate_hz,
        units=parse_units(opening[3]),
        samples={code: block.numbers(opening, int(opening[1]), int(width[1]) if width else 10)},
        azimuth_and_dip=(azimuth, dip),
        credit="California Strong Motion Instrumentation Program, California Geological Survey",
        event=_event(block),
        processing=Processing.FILTERED if filtered else Processing.SCALED,
        notes=(FILTERED,) * bool(filtered) + (MANY_CHANNELS,) * bool(location),
    )


def _degrees(latitude: str, north: str, longitude: str, east: str) -> tuple[float, float]:
    return float(latitude) * (1 if north in "Nn" else -1), float(longitude) * (1 if east in "Ee" else -1)


def _time_ns(block: Block, label: str) -> int | None:
    if not (found := block.search(label + _TIME)):
        return None
    month, day, year, *clock = map(float, found.groups())
    if year < 100:  # the title has the year in full, by local time
        title = block.search(r"[a-z]{3}\.? \d+, ((?:19|20)\d\d)\b")
        year += round((int(title[1]) - year) / 100) * 100 if title else 1900 if year >= 50 else 2000
    return block.time_ns(year, month, day, *clock)


def _event(block: Block) -> CatalogueEntry | None:
    time_ns, hypocentre = _time_ns(block, r"Origin[^:\n]*: "), block.search(rf"^ Hypocenter[^:\n]*: {_PLACE}")
    if time_ns is None or hypocentre is None:
        return None
    depth = block.search(rf"^ Hypocenter.*\bH = {_DECIMAL}")
    sizes = ((block.search(rf"^ Hypocenter.*\b{kind}[^:=\n]*[:=] (\d\.\d+)"), kind) for kind in ("Mw", "ML", "Ms"))
    magnitude = next(((float(size[1]), kind) for size, kind in sizes if size), (None, None))
    return CatalogueEntry(time_ns, *_degrees(*hypocentre.groups()), float(depth[1]) if depth else None, *magnitude)
