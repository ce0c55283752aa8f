"""Every channel's stream, and the checks that a packet passes to reach one."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from eewd.core.inventory import Channel, Inventory, sensor_of, station_of
from eewd.core.observations import FRAME_NS, NOISE_FRAMES, ChannelStatus, Observation, Pick
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ, Packet
from eewd.core.timeliness import MAX_LEAD_NS, STALL_NS
from eewd.core.times import SECOND_NS
from eewd.station.fill import DAMAGED, PLAIN, screen
from eewd.station.noise_check import NoiseCheck
from eewd.station.ring import RingBuffer
from eewd.station.rotation import Rotation
from eewd.station.segment import Segment
from eewd.station.stream import Stream

FOLLOWED_FRAMES = 240 * SECOND_NS // FRAME_NS
# Beyond 20 g or 200 m/s, and beyond any digitiser, a sample is damage, and would overflow the filters.
MAX_MOTION_SI = 200.0
_MOST_COUNTS = 2.0**31
_CURRENT_NS = 60 * SECOND_NS  # a packet further from now is a backlog, or has a wrong date


@dataclass(slots=True)
class _Sensor:
    """The components of one instrument, and the frames that its latest picks and shaking call for."""

    streams: list[Stream[Segment]] = field(default_factory=list)
    first_frame: int = 0
    stop_frame: int = 0
    checks: dict[str, NoiseCheck] = field(default_factory=dict)  # of the components that have not passed theirs


class StationStage:
    def __init__(self, inventory: Inventory) -> None:
        self.drops: Counter[str] = Counter()
        self.ahead_ns: dict[str, int] = {}  # channels whose latest packet came from the future, and by how much
        self._ahead_heard_ns: dict[str, int] = {}  # when each of those last sent one
        self.faults: dict[str, str] = {}  # channels whose data are of no use, each with why and the cure
        self._inventory = inventory
        self._streams: dict[str, tuple[Stream[Segment], _Sensor]] = {}
        self._sensors: dict[str, _Sensor] = {}
        self._rotations: dict[str, Rotation] = {}

    def feed(self, packet: Packet, now_ns: int) -> list[Observation]:
        out: list[Observation] = []
        if refusal := self._process(packet, now_ns, out):
            self.drops[refusal] += 1
        return out

    def read(self, start_ns: int, end_ns: int, channel_ids: Iterable[str] | None = None) -> list[Packet]:
        """What the ring buffers hold of a stretch of time, as it came."""
        rings = filter(None, map(self._ring, self._streams if channel_ids is None else channel_ids))
        return [packet for ring in rings for packet in ring.read(start_ns, end_ns)]

    def use(self, inventory: Inventory) -> None:
        """Channels whose metadata are unchanged run on without a break."""
        self._inventory = inventory
        for channel_id in [channel_id for channel_id in self._streams if channel_id not in inventory]:
            stream, sensor = self._streams.pop(channel_id)
            sensor.streams.remove(stream)
            sensor.checks.pop(channel_id, None)
        oblique = {sensor_of(channel.channel_id) for channel in inventory.channels if channel.oblique_axis}
        self._rotations = {sensor: rotation for sensor, rotation in self._rotations.items() if sensor in oblique}
        self.faults = {channel_id: fault for channel_id, fault in self.faults.items() if channel_id in inventory}
        self.ahead_ns.clear()

    def lapse(self, now_ns: int) -> None:
        """A channel that has fallen silent is no longer ahead, and its station's other channels count again."""
        if self.ahead_ns:
            since_ns = now_ns - STALL_NS
            self.ahead_ns = {each: ns for each, ns in self.ahead_ns.items() if self._ahead_heard_ns[each] > since_ns}

    def unable_to_pick(self) -> dict[str, str]:
        """The stations with a fault on every vertical channel that they send, each with one of those faults."""
        verticals = self._inventory.verticals
        return {
            station: f"{fault} ({channel_id})"
            for channel_id, fault in self.faults.items()
            if channel_id in (own := verticals.get(station := station_of(channel_id), ()))
            and all(other in self.faults or other not in self._streams for other in own)
        }

    def _ring(self, channel_id: str) -> RingBuffer | None:
        if (rotation := self._rotations.get(sensor_of(channel_id))) and channel_id in rotation.streams:
            return rotation.streams[channel_id].ring
        return self._streams[channel_id][0].ring if channel_id in self._streams else None

    def _process(self, packet: Packet, now_ns: int, out: list[Observation]) -> str | None:
        channel = self._inventory.at(packet.channel_id, packet.start_ns)
        if channel is None:
            if packet.channel_id in self._inventory and abs(packet.end_ns - now_ns) < _CURRENT_NS:
                self._refuse(packet, "metadata: no epoch covers its data. Get the current metadata.")
            return "no_metadata"
        if not MIN_RATE_HZ <= packet.rate_hz <= MAX_RATE_HZ:
            return "sample_rate"
        limit = MAX_MOTION_SI * channel.counts_per_si
        found = screen(packet.counts, limit if limit > _MOST_COUNTS else _MOST_COUNTS)
        if found == DAMAGED:
            if packet.channel_id not in self._streams:
                self._refuse(packet, "gain: its samples are beyond any ground motion. Check the units of its data.")
            return "bad_samples"
        if (lead_ns := packet.end_ns - now_ns) > MAX_LEAD_NS:
            self.ahead_ns[packet.channel_id], self._ahead_heard_ns[packet.channel_id] = lead_ns, now_ns
            return "future"
        if self.ahead_ns:
            self.ahead_ns.pop(packet.channel_id, None)
        if channel.oblique_axis:
            return self._rotate(channel, packet, out)
        return self._measure(channel, packet, found == PLAIN, out)

    def _rotate(self, channel: Channel, packet: Packet, out: list[Observation]) -> str | None:
        turned = self._rotations.setdefault(sensor_of(packet.channel_id), Rotation()).accept(channel, packet)
        for component, motion in turned or ():
            own: list[Observation] = []
            self._measure(component, motion, False, own)
            out += own
        return "duplicate" if turned is None else None

    def _measure(self, channel: Channel, packet: Packet, plain: bool, out: list[Observation]) -> str | None:
        stream, sensor = self._streams.get(packet.channel_id) or self._open(channel, packet)
        if channel is not stream.segment.channel and _scale(channel) != _scale(stream.segment.channel):
            sensor.checks[packet.channel_id] = NoiseCheck(channel, stream.ring)
        if not stream.accept(channel, packet, out, plain):
            return "duplicate"
        if sensor.checks and self._muted(packet.channel_id, sensor):
            out.clear()
            return None
        may_have_picked = out and (len(out) > 1 or type(out[0]) is not ChannelStatus)
        segment, stop_frame = stream.segment, sensor.stop_frame
        if may_have_picked or segment.frames.unsent < stop_frame or segment.loud_frame > stop_frame:
            _send_peaks(stream, sensor, out)
        return None

    def _open(self, channel: Channel, first: Packet) -> tuple[Stream[Segment], _Sensor]:
        stream, sensor = (
            Stream(channel, first, Segment),
            self._sensors.setdefault(sensor_of(first.channel_id), _Sensor()),
        )
        sensor.streams.append(stream)
        sensor.checks[first.channel_id] = NoiseCheck(channel, stream.ring)
        return self._streams.setdefault(first.channel_id, (stream, sensor))

    def _refuse(self, packet: Packet, fault: str) -> None:
        """The fault stands until the channel passes a noise check, as at its start."""
        self.faults[packet.channel_id] = fault
        if held := self._streams.get(packet.channel_id):
            stream, sensor = held
            sensor.checks.setdefault(packet.channel_id, NoiseCheck(stream.segment.channel, stream.ring))

    def _muted(self, channel_id: str, sensor: _Sensor) -> bool:
        if (check := sensor.checks.get(channel_id)) is None:
            return False
        check.update()
        if check.fault:
            self.faults[channel_id] = check.fault
        else:
            self.faults.pop(channel_id, None)
        if check.passed:
            del sensor.checks[channel_id]
        return check.muted


def _scale(channel: Channel) -> tuple[str, float]:
    return channel.motion, channel.counts_per_si


def _send_peaks(stream: Stream[Segment], sensor: _Sensor, out: list[Observation]) -> None:
    onsets = [pick.onset_ns // FRAME_NS for pick in out if isinstance(pick, Pick)]
    if not onsets and stream.segment.loud_frame > sensor.stop_frame:  # it shakes, and no pick has said so
        onsets = [stream.segment.loud_frame]
    for frame in onsets:
        if frame - NOISE_FRAMES > sensor.stop_frame:
            sensor.first_frame = frame - NOISE_FRAMES
        sensor.stop_frame = frame + FOLLOWED_FRAMES
    for each in sensor.streams if onsets else (stream,):
        if peaks := each.segment.frames.take(sensor.first_frame, sensor.stop_frame):
            check = sensor.checks.get(peaks.channel_id)
            if not (check and check.fault and check.muted):
                out.append(peaks)
