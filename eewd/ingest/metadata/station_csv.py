"""The station table, for sensors that have no StationXML."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from eewd.core.errors import InputError
from eewd.core.inventory import FOREVER_NS, Channel, Doubt
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ
from eewd.ingest.metadata.codes import is_seismic, join_codes
from eewd.ingest.metadata.entry import Entry, Gain, Place, Response
from eewd.ingest.metadata.sources import Source
from eewd.ingest.metadata.table import Row, read_table
from eewd.ingest.metadata.units import parse_ground_units, parse_units

# The other names include those of the FDSN station service's text format.
_COLUMNS = {
    "network": ("net", "network code"),
    "station": ("sta", "station code"),
    "location": ("loc", "location code"),
    "channel": ("channels", "cha", "chan", "channel code"),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "elevation_m": ("elevation", "elev", "elev m", "altitude", "altitude m"),
    "sensitivity": ("scale", "gain"),
    "units": ("unit", "scale units", "input units"),
    "frequency_hz": ("scale freq", "scale frequency"),
    "rate_hz": ("sample rate",),
    "azimuth": (),
    "dip": (),
    "low_corner_hz": (),
    "start": ("start time", "start date"),
    "end": ("end time", "end date"),
    "device_id": ("device",),
    "vertical_axis": (),
}
_REQUIRED = ("network", "station", "latitude", "longitude")
_SERVICE_DELIMITER = "|"  # no spreadsheet has been at such a file
AXES = ("x", "y", "z")


@dataclass(frozen=True, slots=True)
class DeviceChannel(Channel):
    """One axis of an OpenEEW device. Its counts are gal."""

    device_key: str = ""
    axis: str = ""


def device_key(device_id: str) -> str:
    """The same for every spelling of an id: MAC addresses come in either case, and spreadsheets drop leading zeros."""
    return device_id.strip().lower().replace(":", "").lstrip("0") or device_id[:1]


def read_station_csv(source: Source) -> Iterator[Entry | Doubt]:
    """A row that cannot be read costs only its own channels."""
    rows = read_table(source.path, _COLUMNS, _REQUIRED, "".join(source.chunks()))
    devices: dict[str, list[Row]] = {}
    for row in rows:
        devices.setdefault(device_key(row.cells.get("device_id", "")), []).append(row)
    for row in rows:
        try:
            if "device_id" in row:
                _check_in_one_place(row, devices[device_key(row.text("device_id"))])
                yield from _device_entries(row)
            elif "channel" in row or "sensitivity" in row:
                yield from _sensor_entries(row)
            else:
                yield _entry(row, _channel_ids(row, "BHZ")[0].removesuffix("BHZ"))
        except InputError as error:
            yield from _unreadable(row, error)


def _unreadable(row: Row, error: InputError) -> list[Doubt]:
    cells, epoch = row.cells, (-FOREVER_NS, FOREVER_NS)
    with suppress(InputError):
        epoch = _epoch(row)
    code = cells.get("channel", "HNZ")[:3]
    location = "" if row.fault else cells.get("location", "")
    if channel_id := join_codes(cells.get("network", ""), cells.get("station", ""), location, code):
        detail = str(error).removeprefix(f"{row.path}").strip(",:. ")
        return [Doubt(channel_id, "left out", "a row that cannot be used", "", str(row.path), detail, *epoch)]
    return [Doubt("", "left out", str(error), "")]


def _check_in_one_place(row: Row, rows_of_device: list[Row]) -> None:
    start_ns, end_ns = _epoch(row)
    for other in rows_of_device:
        other_start_ns, other_end_ns = _epoch(other)
        if other.cells != row.cells and start_ns < other_end_ns and other_start_ns < end_ns:
            raise InputError(
                f"{row.path}: lines {min(other.line, row.line)} and {max(other.line, row.line)} name the same device"
                " at the same time; give a device one row, or each row its start and end."
            )


def _sensor_entries(row: Row) -> Iterator[Entry]:
    codes = [code for code in re.split(r"[\s,;/+]+", row.text("channel")) if len(code) != 3 or is_seismic(code.upper())]
    entries = [_entry(row, channel_id) for code in codes for channel_id in _channel_ids(row, code)]
    if not entries:
        return
    rate_hz = row.number("rate_hz") if "rate_hz" in row else None
    if rate_hz and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        yield from (replace(entry, rate_hz=rate_hz) for entry in entries)
        return
    yield replace(entries[0], channel_id=entries[0].channel_id[:-3])  # another file may have the response
    frequency_hz = row.number("frequency_hz") if "frequency_hz" in row else None
    if not (parse_ground_units if frequency_hz else parse_units)(row.text("units")):
        raise row.error("units", "is neither velocity nor acceleration; write m/s, nm/s, m/s**2, gal or g")
    if not row.number("sensitivity"):
        raise row.error("sensitivity", "is zero; give the counts for one unit of ground motion")
    if "dip" in row and len(codes) > 1:
        raise row.error("dip", "is given for several channels; give each a row of its own")
    described = replace(
        entries[0],
        response=Response(Gain(row.number("sensitivity"), frequency_hz, row.text("units"))),
        azimuth_degrees=row.number("azimuth") if "azimuth" in row and "dip" in row else None,
        dip_degrees=_within(row, "dip", -90, 180) if "dip" in row else None,
        low_corner_hz=_within(row, "low_corner_hz", 0, 50) if "low_corner_hz" in row else None,
        own_word=frequency_hz is None,
    )
    yield from (replace(described, channel_id=entry.channel_id) for entry in entries)


def _device_entries(row: Row) -> list[Entry]:
    vertical = row.text("vertical_axis").lower()
    if vertical not in AXES:
        raise row.error("vertical_axis", "is no axis; write x, y or z")
    axes = [vertical, *(axis for axis in AXES if axis != vertical)]
    key, response = device_key(row.text("device_id")), Response(Gain(1.0, None, "gal"))
    return [
        replace(_entry(row, _channel_ids(row, code)[0]), response=response, own_word=True, device=(key, axis))
        for code, axis in zip(("HNZ", "HN1", "HN2"), axes, strict=True)
    ]


def _entry(row: Row, channel_id: str) -> Entry:
    latitude, longitude = _within(row, "latitude", -90, 90), _within(row, "longitude", -180, 360)
    place = Place(latitude, longitude, row.number("elevation_m") if "elevation_m" in row else None)
    start_ns, end_ns = _epoch(row)
    return Entry(channel_id, str(row.path), row.line, place, start_ns=start_ns, end_ns=end_ns)


def _channel_ids(row: Row, channel: str) -> list[str]:
    """Two where the location is one digit: a spreadsheet makes 1 of 01, yet some data carry 1."""
    network, location = (row.text(column) if column in row else "" for column in ("network", "location"))
    locations = [location]
    if len(location) == 1 and location.isdigit() and row.delimiter != _SERVICE_DELIMITER:
        locations = ["00"] if location == "0" else [f"0{location}", location]
    channel_ids = [join_codes(network, row.text("station"), each, channel) for each in locations]
    if None in channel_ids or len(channel) != 3:
        raise InputError(
            f"{row.path}, line {row.line}: {'.'.join((network, row.text('station'), location, channel))!r} is not a"
            " channel; write the codes as the data carry them, in letters and digits, like AM, R1234, 00 and EHZ."
        )
    return list(filter(None, channel_ids))


def _epoch(row: Row) -> tuple[int, int]:
    start_ns = row.time_ns("start") if "start" in row else -FOREVER_NS
    end_ns = row.time_ns("end") if "end" in row else FOREVER_NS
    if "end" in row and end_ns <= start_ns:
        raise row.error("end", "is not after the start; leave it empty for a sensor that still runs")
    return start_ns, end_ns


def _within(row: Row, column: str, least: float, most: float) -> float:
    value = row.number(column)
    if not least <= value <= most:
        raise row.error(
            column, f"is outside {least:g} to {most:g}; check the order of the columns and the decimal mark"
        )
    return value
