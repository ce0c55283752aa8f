"""Where each station is, how noisy, and over which times its picker has watched."""

import math

import numpy as np

from eewd.core.arrays import Flags, Floats, Integers
from eewd.core.compiled import compiled
from eewd.core.geo import EARTH_RADIUS_KM, direction
from eewd.core.inventory import Channel, Inventory, station_of
from eewd.core.observations import ChannelStatus
from eewd.core.timeliness import SILENT_NS
from eewd.core.times import SECOND_NS


class Stations:
    """One row a station. Rows are only ever added, so picks keep theirs when the metadata are reloaded."""

    def __init__(self, inventory: Inventory) -> None:
        self.names: list[str] = []
        self.row_of: dict[str, int] = {}  # by channel
        self.row_named: dict[str, int] = {}
        self.latitude, self.longitude, self.elevation_km, self.noise_cm_s2 = np.zeros((4, 0))
        self.since_ns, self.until_ns = np.zeros((2, 0), np.int64)
        self.directions = np.zeros((0, 3))  # from the Earth's centre, which spares each distance its sines
        self._watcher: dict[int, ChannelStatus] = {}
        self.use(inventory)

    def use(self, inventory: Inventory) -> None:
        self._inventory = inventory
        listed = {station_of(channel.channel_id) for channel in inventory.channels}
        added = sorted(listed.difference(self.names))
        self.names += added
        self.row_named = rows = {name: row for row, name in enumerate(self.names)}
        self.row_of = {channel.channel_id: rows[station_of(channel.channel_id)] for channel in inventory.channels}
        self.latitude, self.longitude, self.elevation_km, self.noise_cm_s2 = (
            np.pad(column, (0, len(added)))
            for column in (self.latitude, self.longitude, self.elevation_km, self.noise_cm_s2)
        )
        self.since_ns, self.until_ns = (np.pad(times, (0, len(added))) for times in (self.since_ns, self.until_ns))
        self.directions = np.pad(self.directions, ((0, len(added)), (0, 0)))
        self.until_ns[[row for name, row in rows.items() if name not in listed]] = 0
        self._watcher.clear()
        for channel in sorted(inventory.channels, key=lambda epoch: epoch.start_ns):
            self._place(channel)

    def _place(self, channel: Channel) -> None:
        row = self.row_of[channel.channel_id]
        self.latitude[row], self.longitude[row] = channel.latitude, channel.longitude
        self.directions[row] = direction(channel.latitude, channel.longitude)
        self.elevation_km[row] = channel.elevation_m / 1000

    def admit(self, channel_id: str, time_ns: int) -> Channel | None:
        """The channel's epoch at that time, which from now on places its station."""
        if channel := self._inventory.at(channel_id, time_ns):
            self._place(channel)
        return channel

    def watch(self, status: ChannelStatus) -> None:
        """One vertical speaks for the station, until a much quieter or fresher one reports."""
        row = self.row_of.get(status.channel_id)
        if row is None:
            return
        last = self._watcher.get(row)
        if last is None or last.channel_id != status.channel_id or last.since_ns != status.since_ns:
            other_sensor = last is not None and last.channel_id != status.channel_id
            if (
                last
                and other_sensor
                and status.until_ns < last.until_ns + 3 * SECOND_NS
                and status.noise_cm_s2 > last.noise_cm_s2 / 2
            ):
                return
            if not self.admit(status.channel_id, status.until_ns - 1):
                return
            self.since_ns[row] = status.since_ns
        self._watcher[row] = status
        self.until_ns[row], self.noise_cm_s2[row] = status.until_ns, status.noise_cm_s2

    def live(self, now_ns: int) -> Flags:
        return np.asarray(self.until_ns > max(now_ns - SILENT_NS, 0))

    def watching(self, latitude: float, longitude: float, radius_km: float, after_ns: int, but: Integers) -> Integers:
        """The rows near a place whose pickers have watched until after a time."""
        least_cosine = math.cos(radius_km / EARTH_RADIUS_KM) if radius_km < math.pi * EARTH_RADIUS_KM else -2.0
        chosen = (self.directions @ direction(latitude, longitude) > least_cosine - 1e-12) & (self.until_ns > after_ns)
        chosen[but] = False
        return chosen.nonzero()[0]

    def offsets_km(self, latitude: float, longitude: float, rows: Integers) -> Floats:
        """Three rows: east, north, and the distance."""
        return project_km(float(latitude), float(longitude), self.directions, rows)


@compiled
def project_km(latitude: float, longitude: float, directions: Floats, rows: Integers) -> Floats:
    """The projection of `eewd.core.geo`."""
    sine, cosine = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    along_x, along_y = math.cos(math.radians(longitude)), math.sin(math.radians(longitude))
    offsets_km = np.empty((3, len(rows)))
    for index in range(len(rows)):
        x, y, z = directions[rows[index], 0], directions[rows[index], 1], directions[rows[index], 2]
        outward = along_x * x + along_y * y
        east, north = along_x * y - along_y * x, cosine * z - sine * outward
        level = math.sqrt(east**2 + north**2) + 1e-300
        arc_km = EARTH_RADIUS_KM * math.atan2(level, sine * z + cosine * outward)
        offsets_km[0, index], offsets_km[1, index] = arc_km * east / level, arc_km * north / level
        offsets_km[2, index] = arc_km
    return offsets_km
