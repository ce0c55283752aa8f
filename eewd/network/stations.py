"""Where each station is, how noisy, over which times its picker has watched, and how late its data come."""

import math

import numpy as np

from eewd.core.arrays import Flags, Floats, Integers
from eewd.core.compiled import compiled
from eewd.core.geo import EARTH_RADIUS_KM, direction
from eewd.core.inventory import Channel, Inventory, sensor_of, station_of
from eewd.core.observations import ChannelStatus
from eewd.core.timeliness import MAX_DELAY_NS, MAX_PICK_AGE_NS, SILENT_NS, STALL_NS
from eewd.core.times import SECOND_NS

AS_FRESH_NS = 3 * SECOND_NS


class Stations:
    """One row a station. Rows are only ever added, so picks keep theirs when the metadata are reloaded."""

    def __init__(self, inventory: Inventory) -> None:
        self.names: list[str] = []
        self.row_of: dict[str, int] = {}  # by channel
        self.row_named: dict[str, int] = {}
        self.latitude, self.longitude, self.elevation_km, self.noise_cm_s2 = np.zeros((4, 0))
        self.since_ns, self.until_ns = np.zeros((2, 0), np.int64)
        self.started_ns = 0  # by the clock, when the first station was heard
        self._heard_ns = np.zeros(0, np.int64)  # by the clock, when `until_ns` came
        self._timely_ns: dict[int, int] = {}  # of stations that fell too late: when they were last heard in time
        self.directions = np.zeros((0, 3))  # from the Earth's centre, which spares each distance its sines
        self._watcher: dict[int, ChannelStatus] = {}
        self.use(inventory)

    def use(self, inventory: Inventory) -> None:
        self.inventory = inventory
        listed = {station_of(channel.channel_id) for channel in inventory.channels}
        added = sorted(listed.difference(self.names))
        self.names += added
        self.row_named = rows = {name: row for row, name in enumerate(self.names)}
        self.row_of = {channel.channel_id: rows[station_of(channel.channel_id)] for channel in inventory.channels}
        self.latitude, self.longitude, self.elevation_km, self.noise_cm_s2 = (
            np.pad(column, (0, len(added)))
            for column in (self.latitude, self.longitude, self.elevation_km, self.noise_cm_s2)
        )
        self.since_ns, self.until_ns, self._heard_ns = (
            np.pad(times, (0, len(added))) for times in (self.since_ns, self.until_ns, self._heard_ns)
        )
        # Each packet writes these, which takes half as long through a memoryview.
        self._until, self._heard, self._noise = self.until_ns.data, self._heard_ns.data, self.noise_cm_s2.data
        self.directions = np.pad(self.directions, ((0, len(added)), (0, 0)))
        self._listed = np.array([name in listed for name in self.names], bool)
        self.until_ns[~self._listed] = self._heard_ns[~self._listed] = 0
        self._components: dict[str, list[str]] = {}
        for channel_id in self.row_of:
            self._components.setdefault(sensor_of(channel_id), []).append(channel_id)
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
        if channel := self.inventory.at(channel_id, time_ns):
            self._place(channel)
        return channel

    def is_current(self, channel: Channel, time_ns: int) -> bool:
        """Whether the metadata still describe the channel in this way."""
        return self.inventory.at(channel.channel_id, time_ns) == channel

    def component_count(self, channel_id: str, time_ns: int) -> int:
        """Of the channel's sensor."""
        listed = self._components.get(sensor_of(channel_id), ())
        return sum(self.inventory.at(each, time_ns) is not None for each in listed)

    def watch(self, status: ChannelStatus, now_ns: int) -> None:
        """One vertical speaks for the station, until a much fresher one reports, or a much quieter one as fresh."""
        row = self.row_of.get(status.channel_id)
        if row is None:
            return
        last, until_ns = self._watcher.get(row), status.until_ns
        if last is None or last.channel_id != status.channel_id or last.since_ns != status.since_ns:
            if last and last.channel_id != status.channel_id and not _takes_over(status, last):
                return
            if not self.admit(status.channel_id, until_ns - 1):
                return
            self.since_ns[row], self.started_ns = status.since_ns, self.started_ns or now_ns
        if now_ns - until_ns > MAX_DELAY_NS and self._heard[row] - self._until[row] <= MAX_DELAY_NS:
            self._timely_ns[row] = self._heard[row]
        self._watcher[row] = status
        self._until[row], self._heard[row], self._noise[row] = until_ns, now_ns, status.noise_cm_s2  # type: ignore[call-overload]

    def live(self, now_ns: int) -> Flags:
        """Sending, and in time to be used."""
        sending = self._heard_ns > max(now_ns - SILENT_NS, 0)
        return np.asarray(sending & (self._heard_ns - self.until_ns <= MAX_DELAY_NS))

    def too_late(self, now_ns: int) -> dict[str, float]:
        """The stations whose data come too late to be used, each with its delay in seconds."""
        delays_ns = self._heard_ns - self.until_ns
        (rows,) = ((delays_ns > MAX_DELAY_NS) & (self._heard_ns > now_ns - STALL_NS)).nonzero()
        return {self.names[row]: round(delays_ns.item(row) / SECOND_NS, 1) for row in rows.tolist()}

    def is_timely(self, row: int, onset_ns: int, now_ns: int) -> bool:
        """Whether a pick may start an event: its station is in time, or was until the stall that it is making up."""
        if now_ns - onset_ns > MAX_PICK_AGE_NS:
            return False
        in_time = self._heard[row] - self._until[row] <= MAX_DELAY_NS
        return in_time or now_ns - self._timely_ns.get(row, 0) < MAX_PICK_AGE_NS

    def behind(self, time_ns: int, now_ns: int) -> Integers:
        """The rows whose data have not reached a time, and still may. At the start, that includes those never heard."""
        coming = (self._heard_ns > now_ns - STALL_NS) & (self.until_ns > now_ns - MAX_PICK_AGE_NS)
        if now_ns - self.started_ns < STALL_NS:
            coming |= self._listed & (self._heard_ns == 0)
        return (coming & (self.until_ns < time_ns)).nonzero()[0]

    def watching(self, latitude: float, longitude: float, radius_km: float, after_ns: int, but: Integers) -> Integers:
        """The rows near a place whose pickers have watched until after a time."""
        least_cosine = math.cos(radius_km / EARTH_RADIUS_KM) if radius_km < math.pi * EARTH_RADIUS_KM else -2.0
        chosen = (self.directions @ direction(latitude, longitude) > least_cosine - 1e-12) & (self.until_ns > after_ns)
        chosen[but] = False
        return chosen.nonzero()[0]

    def offsets_km(self, latitude: float, longitude: float, rows: Integers) -> Floats:
        """Three rows: east, north, and the distance."""
        return project_km(float(latitude), float(longitude), self.directions, rows)


def _takes_over(other: ChannelStatus, last: ChannelStatus) -> bool:
    ahead_ns = other.until_ns - last.until_ns
    return ahead_ns >= AS_FRESH_NS or (ahead_ns > -AS_FRESH_NS and other.noise_cm_s2 <= last.noise_cm_s2 / 2)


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
