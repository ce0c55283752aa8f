"""New Zealand's GeoNet, V1A and V2A: 16 lines of text, 40 integers, 60 reals, and then acceleration in mm/s²."""

from pathlib import Path

from eewd.core.arrays import Floats
from eewd.offline.importing.record import FILTERED, Position, Processing, Record
from eewd.offline.importing.volumes.block import DOWN, LEVEL, UP, Block, accelerometer_code, blocks
from eewd.recording.event_file import CatalogueEntry

SIGNATURE = r"^ (?:Unc|C)orrected accelerogram.*\s+Site +\w+ +\d"
_FIRST_LINE = r"^[ \t]*(?:Unc|C)orrected accelerogram"
_ANGLE = r"(\d+)[ \t]+(\d+)[ \t]+(\d+)"
_PLACE = rf"{_ANGLE}([NS]) {_ANGLE}([EW])"
_WIDTH = 8
_INTEGERS, _REALS = 40, 60


def read(path: Path, text: str) -> list[Record]:
    return [_record(block) for block in blocks(path, text, _FIRST_LINE)]


def _record(block: Block) -> Record:
    last_text = block.find("displacement line", "^ Displacement")
    header = block.numbers(last_text, _INTEGERS + _REALS, _WIDTH)
    integers, reals = header[:_INTEGERS], header[_INTEGERS:]
    padded_before, padded_after, count = map(int, integers[31:34])
    samples = block.numbers(last_text, len(header) + count, _WIDTH)[len(header) :]
    filtered = block.search("^ Corrected") is not None
    site = block.find("site", rf"^ Site (\w+)[ \t]+{_PLACE}").groups()
    direction = block.find("component", r"^ Component (\S+)")[1].upper()
    dip = {"UP": UP, "DOWN": DOWN}.get(direction, LEVEL)
    azimuth = float(integers[27]) if dip == LEVEL else 0.0
    rate_hz = block.rate_hz(reals[25])
    location = block.search(rf"^ Accelerogram \S*_{site[0]}_(\w\w)\b")
    return Record(
        network="NZ",
        station=site[0],
        location=location[1] if location else "",
        position=Position(*_degrees(site[1:])),
        start_ns=block.time_ns(*integers[[8, 9, 18, 19, 38]], integers[39] / 1000) if integers[8] else None,
        rate_hz=rate_hz,
        units=("acceleration", 1e-3),
        # The start time is that of the first recorded sample. The padding holds only the filter's ringing.
        samples={accelerometer_code(rate_hz, azimuth, dip): samples[padded_before : count - padded_after]},
        azimuth_and_dip=(azimuth, dip),
        credit="GeoNet and GNS Science, New Zealand",
        event=_event(block, integers),
        processing=Processing.FILTERED if filtered else Processing.NONE,
        notes=(FILTERED,) if filtered else (),
    )


def _degrees(fields: tuple[str, ...]) -> tuple[float, float]:
    latitude, longitude = (
        (int(degrees) + int(minutes) / 60 + int(seconds) / 3600) * (-1 if side.upper() in "SW" else 1)
        for degrees, minutes, seconds, side in (fields[:4], fields[4:])
    )
    return round(latitude, 5), round(longitude, 5)


def _event(block: Block, integers: Floats) -> CatalogueEntry | None:
    if not (epicentre := block.search(f"^ Epicentre {_PLACE}")) or not integers[0]:
        return None
    size = block.search(r"^ Epicentre.*km (M[a-z]?) (\d+\.\d+)")
    magnitude = (float(size[2]), size[1]) if size else (None, None)
    time_ns = block.time_ns(*integers[:5], integers[5] / 10)
    return CatalogueEntry(time_ns, *_degrees(epicentre.groups()), float(integers[16]), *magnitude)
