"""The station table, for sensors that have no StationXML."""

import re
from dataclasses import dataclass
from pathlib import Path

from eewd.core.errors import InputError
from eewd.core.inventory import FOREVER_NS, Channel
from eewd.ingest.metadata.codes import is_seismic, is_vertical, join_codes
from eewd.ingest.metadata.table import Row, read_table
from eewd.ingest.metadata.units import parse_units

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
    "dip": (),
    "low_corner_hz": (),
    "start": ("start time", "start date"),
    "end": ("end time", "end date"),
    "device_id": ("device",),
    "vertical_axis": (),
}
_REQUIRED = ("network", "station", "latitude", "longitude")
_GAL_PER_SI = 100.0
AXES = ("x", "y", "z")


@dataclass(frozen=True, slots=True)
class DeviceChannel(Channel):
    """One axis of an OpenEEW device. Its counts are gal."""

    device_key: str = ""
    axis: str = ""


def device_key(device_id: str) -> str:
    """The same for every spelling of an id: MAC addresses come in either case, and spreadsheets drop leading zeros."""
    return device_id.strip().lower().replace(":", "").lstrip("0") or device_id[:1]


def read_station_csv(path: Path) -> list[Channel]:
    channels: dict[tuple[str, int], tuple[Channel, Row]] = {}
    devices: dict[str, list[Row]] = {}
    for row in read_table(path, _COLUMNS, _REQUIRED):
        if "device_id" in row:
            _check_in_one_place(row, devices.setdefault(device_key(row.text("device_id")), []))
        for channel in _device_channels(row) if "device_id" in row else _sensor_channels(row):
            first, first_row = channels.setdefault((channel.channel_id, channel.start_ns), (channel, row))
            if first != channel:
                raise InputError(
                    f"{path}: lines {first_row.line} and {row.line} disagree about {channel.channel_id};"
                    " remove one, or give each its start and end."
                )
    if not channels:
        raise InputError(f"{path} has no velocity sensor or accelerometer under its header: add a row for each.")
    return [channel for channel, _ in channels.values()]


def _check_in_one_place(row: Row, earlier_rows: list[Row]) -> None:
    start_ns, end_ns = _epoch(row)
    for earlier in earlier_rows:
        earlier_start_ns, earlier_end_ns = _epoch(earlier)
        if earlier.cells != row.cells and start_ns < earlier_end_ns and earlier_start_ns < end_ns:
            raise InputError(
                f"{row.path}: lines {earlier.line} and {row.line} name the same device at the same time;"
                " give a device one row, or each row its start and end."
            )
    earlier_rows.append(row)


def _sensor_channels(row: Row) -> list[Channel]:
    channel_ids = [_channel_id(row, code) for code in re.split(r"[\s,;/+]+", row.text("channel"))]
    channel_ids = [channel_id for channel_id in channel_ids if is_seismic(channel_id)]
    if not channel_ids:
        return []
    units = parse_units(row.text("units"))
    if units is None:
        raise row.error("units", "is neither velocity nor acceleration; write m/s, nm/s, m/s**2, gal or g")
    counts_per_si = abs(row.number("sensitivity")) / units[1]
    if not counts_per_si:
        raise row.error("sensitivity", "is zero; give the counts for one unit of ground motion")
    if "dip" in row and len(channel_ids) > 1:
        raise row.error("dip", "is given for several channels; give each a row of its own")
    dip = _within(row, "dip", -90, 90) if "dip" in row else None
    corner_hz = _within(row, "low_corner_hz", 0, 50) if "low_corner_hz" in row else 0.0
    position, epoch = _position(row), _epoch(row)
    return [
        Channel(channel_id, *position, units[0], counts_per_si, is_vertical(channel_id, dip), corner_hz, *epoch)
        for channel_id in channel_ids
    ]


def _device_channels(row: Row) -> list[Channel]:
    vertical = row.text("vertical_axis").lower()
    if vertical not in AXES:
        raise row.error("vertical_axis", "is no axis; write x, y or z")
    axes = [vertical, *(axis for axis in AXES if axis != vertical)]
    position, epoch, key = _position(row), _epoch(row), device_key(row.text("device_id"))
    return [
        DeviceChannel(
            _channel_id(row, code),
            *position,
            "acceleration",
            _GAL_PER_SI,
            axis == vertical,
            0.0,
            *epoch,
            key,
            axis,
        )
        for code, axis in zip(("HNZ", "HN1", "HN2"), axes, strict=True)
    ]


def _channel_id(row: Row, channel: str) -> str:
    location = row.text("location") if "location" in row else ""
    if location.isdigit():
        location = location.zfill(2)  # spreadsheets turn 00 into 0
    codes = row.text("network"), row.text("station"), location, channel
    channel_id = join_codes(*codes)
    if channel_id is None or len(channel) != 3:
        raise InputError(
            f"{row.path}, line {row.line}: {'.'.join(codes)!r} is not a channel;"
            " write the codes as the data carry them, in letters and digits, like AM, R1234, 00 and EHZ."
        )
    return channel_id


def _position(row: Row) -> tuple[float, float, float]:
    latitude, longitude = _within(row, "latitude", -90, 90), _within(row, "longitude", -180, 360)
    elevation_m = _within(row, "elevation_m", -12_000, 9000) if "elevation_m" in row else 0.0
    return latitude, longitude - 360 if longitude > 180 else longitude, elevation_m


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
