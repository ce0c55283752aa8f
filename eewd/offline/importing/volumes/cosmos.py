"""The COSMOS format 1.20, of the USGS and the Center for Engineering Strong Motion Data: V0, V1 and V2."""

from pathlib import Path

from eewd.offline.importing.record import FILTERED, NO_NETWORK, NotGroundMotion, Position, Processing, Record, Units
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

SIGNATURE = r"\( Format v\d+\.\d+ with \d+ text lines"
_FIRST_LINE = r"\([ \t]*Format[ \t]+v\d+\.\d+[ \t]+with"
_WIDTH = r"Format = \( \d*[A-Z]+(\d+)"
_G = 9.80665
_ACCELERATION, _COUNTS = 1, 50
_SI_OF_UNIT = {2: _G, 4: 0.01, 7: 0.0254, 10: 0.01, 11: _G / 1e3, 12: _G / 1e6}
_DIPS = {400: UP, 401: DOWN, 402: UP}
_MAGNITUDES = {13: "Mw", 15: "ML", 14: "Ms"}

Header = dict[int, float]  # the known values, by their numbers in the format's description


def read(path: Path, text: str) -> list[Record]:
    records = []
    for block in blocks(path, text, _FIRST_LINE):
        integers = _header(block, "Integer")
        if integers.get(2) == _ACCELERATION and integers.get(1, 0) <= 2:
            records.append(_record(block, integers, _header(block, "Real")))
    if not records:
        raise NotGroundMotion(path, "holds no accelerogram")
    return records


def _header(block: Block, kind: str) -> Header:
    opening = block.find(f"{kind.lower()} values", rf"(\d+) {kind}.header values.*{_WIDTH}")
    stated = block.search(r"unspecified: (-?\d+)")
    unknown = int(stated[1]) if stated else -999
    values = block.numbers(opening, int(opening[1]), int(opening[2])).tolist()
    return {number: value for number, value in enumerate(values, 1) if value != unknown}


def _record(block: Block, integers: Header, reals: Header) -> Record:
    opening = block.find("count of samples", rf"^ (\d+) .*pts.*units.*{_WIDTH}")
    rate_hz = block.rate_hz(reals[62] / 1000 if 62 in reals else reals.get(34, 0))
    direction = integers.get(54, -1)
    dip = _DIPS.get(int(direction), LEVEL)
    azimuth = 0.0 if dip != LEVEL else direction if 0 <= direction <= 360 else None
    channel_number, filtered = int(integers.get(50, 1)), integers.get(1) == 2
    location = location_code(channel_number, integers.get(23, 0))
    notes = (FILTERED,) * filtered + (MANY_CHANNELS,) * bool(location)
    if seed := block.search(r"<SCNL>(\w+)\.(\w{3})\.(\w+)\.([\w-]*)"):
        station, code, network, location = seed.groups()
    else:
        network, station = block.find("station code", r"Code: (\w*) - (\w+)").groups()
        code = accelerometer_code(rate_hz, azimuth, dip, 2 if direction in (501, 700, 800) else 1)
    start = [integers.get(number) for number in (40, 42, 43, 44, 45)] + [reals.get(30)]
    known_start = [part for part in start if part is not None]
    return Record(
        network=network or NO_NETWORK,
        station=station,
        location=location.strip("-"),
        position=Position(reals[1], reals[2], reals.get(3, 0.0)) if 1 in reals and 2 in reals else None,
        start_ns=block.time_ns(*known_start) if known_start == start else None,
        rate_hz=rate_hz,
        units=_units(integers, reals),
        samples={code: block.numbers(opening, int(opening[1]), int(opening[2]))},
        azimuth_and_dip=(azimuth, dip),
        credit=f"the operator of network {network or NO_NETWORK}",
        event=_event(block, reals),
        processing=Processing(max(0, int(integers.get(1, 0)))),
        notes=notes,
    )


def _units(integers: Header, reals: Header) -> Units | None:
    unit = int(integers.get(3, 0))
    if unit != _COUNTS:
        return ("acceleration", _SI_OF_UNIT[unit]) if unit in _SI_OF_UNIT else None
    microvolts_per_count, volts_per_g = reals.get(22), reals.get(42, 0) * reals.get(47, 1)
    if not microvolts_per_count or not volts_per_g:
        return None
    return "acceleration", microvolts_per_count * 1e-6 / volts_per_g * _G


def _event(block: Block, reals: Header) -> CatalogueEntry | None:
    origin = block.search(r"^ Origin: (\d+)/(\d+)/(\d+)[, ]+(\d+):(\d+):(\d+\.?\d*) (?:UTC|GMT)")
    if not origin or 10 not in reals or 11 not in reals:
        return None
    first, second, third, *clock = map(float, origin.groups())
    date = (first, second, third) if first > 31 else (third, first, second)
    magnitude = next(((reals[number], kind) for number, kind in _MAGNITUDES.items() if number in reals), (None, None))
    return CatalogueEntry(block.time_ns(*date, *clock), reals[10], reals[11], reals.get(12), *magnitude)
