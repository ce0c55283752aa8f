"""Make a record into channels and packets, with the user's answers where the file has none."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from eewd.core.errors import InputError
from eewd.core.inventory import Channel, Inventory, station_of
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ, Packet
from eewd.ingest.metadata.codes import is_seismic, is_vertical, join_codes
from eewd.ingest.refusal import EARLIEST_NS, LATEST_NS, Refused
from eewd.ingest.waveforms.miniseed import checked_counts
from eewd.offline.importing.record import AZIMUTH_AND_DIP, Position, Record
from eewd.recording.stations_file import Component


class Completion:
    def __init__(self, inventory: Inventory, starts_ns: Mapping[str, int]) -> None:
        """`starts_ns` is by station code."""
        self._inventory, self._starts_ns = inventory, starts_ns
        self.unused_starts = set(starts_ns)
        self._of_station: dict[str, list[Channel]] = {}
        for channel in inventory.channels:
            self._of_station.setdefault(station_of(channel.channel_id), []).append(channel)

    def channels(self, path: Path, record: Record) -> Iterator[tuple[Component, Packet]]:
        if not MIN_RATE_HZ <= record.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"{path} is sampled at {record.rate_hz:g} Hz, and eewd needs {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}. "
                "Leave it out."
            )
        for code, samples in record.samples.items():
            codes = record.network, record.station, record.location, code
            channel_id = join_codes(*codes)
            if channel_id is None or not is_seismic(channel_id):
                raise InputError(f"{path}: {'.'.join(codes)!r} is no seismic channel. Mend the codes in its header.")
            try:
                counts = checked_counts(samples)
            except (Refused, ValueError):
                raise InputError(f"{path} holds no samples, or some that are not finite. Mend it.") from None
            packet = Packet(channel_id, self._start_ns(path, record), record.rate_hz, counts)
            yield self._component(path, record, packet), packet

    def _start_ns(self, path: Path, record: Record) -> int:
        station, start_ns = record.station.upper(), record.start_ns
        if start_ns is None:
            if station not in self._starts_ns:
                raise InputError(
                    f"{path} does not say when its first sample was taken. Give that time, with its zone, "
                    f"like this: --start {station} 2024-01-31T12:00:00.00+08:00"
                )
            self.unused_starts.discard(station)
            start_ns = self._starts_ns[station]
        if not EARLIEST_NS < start_ns < LATEST_NS:
            raise InputError(f"{path} starts outside the years 1900 to 2249. Correct its time.")
        return start_ns

    def _component(self, path: Path, record: Record, packet: Packet) -> Component:
        channel_id = packet.channel_id
        given = self._inventory.at(channel_id, packet.start_ns)
        position = self._given_position(packet) or record.position
        if position is None or not (abs(position.latitude) <= 90 and -180 <= position.longitude <= 360):
            raise _lacking(path, "gives no possible position for its station", record, channel_id)
        if given and (record.units is None or record.units_are_nominal):
            motion, counts_per_si = given.motion, given.counts_per_si
        elif record.units and record.units[1] > 0:
            motion, counts_per_si = record.units[0], 1 / record.units[1]
        else:
            raise _lacking(path, "does not say what its samples measure", record, channel_id)
        axis = "Z" if given and given.vertical and not given.oblique_axis else channel_id[-1]
        azimuth, dip = record.azimuth_and_dip or AZIMUTH_AND_DIP.get(axis, (None, 0.0))
        channel = Channel(
            channel_id,
            position.latitude,
            position.longitude - 360 if position.longitude > 180 else position.longitude,
            position.elevation_m,
            motion,
            counts_per_si,
            is_vertical(channel_id, dip),
            given.low_corner_hz if given else 0.0,
            poles_rad_s=given.poles_rad_s if given else (),
            zeros_rad_s=given.zeros_rad_s if given else (),
        )
        return Component(channel, record.rate_hz, azimuth and azimuth % 360, dip)

    def _given_position(self, packet: Packet) -> Position | None:
        for channel in self._of_station.get(station_of(packet.channel_id), ()):
            if channel.start_ns <= packet.start_ns < channel.end_ns:
                return Position(channel.latitude, channel.longitude, channel.elevation_m)
        return None


def _lacking(path: Path, complaint: str, record: Record, channel_id: str) -> InputError:
    network, station, location, code = channel_id.split(".")
    place = f"{record.position.latitude},{record.position.longitude}" if record.position else "LATITUDE,LONGITUDE"
    scale = "COUNTS_PER_UNIT,UNIT"
    if record.units and record.units[1] > 0:
        scale = f"{1 / record.units[1]:g},{'m/s' if record.units[0] == 'velocity' else 'm/s**2'}"
    codes = " ".join(dict.fromkeys([code, *(code[:2] + axis for axis in "ZNE")]))
    return InputError(
        f"{path} {complaint}. Give --stations its StationXML, or a table like this:\n"
        "  network,station,location,channel,latitude,longitude,sensitivity,units\n"
        f"  {network},{station},{location},{codes},{place},{scale}"
    )
