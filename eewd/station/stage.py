"""Every channel's stream, and the checks that a packet passes to reach one."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from eewd.core.arrays import Samples
from eewd.core.compiled import compiled
from eewd.core.inventory import Channel, Inventory, sensor_of
from eewd.core.observations import FRAME_NS, NOISE_FRAMES, ChannelStatus, Observation, Pick
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ, Packet
from eewd.core.timeliness import MAX_LEAD_NS
from eewd.core.times import SECOND_NS
from eewd.station.stream import Stream

FOLLOWED_FRAMES = 240 * SECOND_NS // FRAME_NS
# Beyond 20 g or 200 m/s, and beyond any digitiser, a sample is damage, and would overflow the filters.
MAX_MOTION_SI = 200.0


@dataclass(slots=True)
class _Sensor:
    """The components of one instrument, and the frames that its latest picks and shaking call for."""

    streams: list[Stream] = field(default_factory=list)
    first_frame: int = 0
    stop_frame: int = 0


class StationStage:
    def __init__(self, inventory: Inventory) -> None:
        self.drops: Counter[str] = Counter()
        self.ahead_ns: dict[str, int] = {}  # channels whose latest packet came from the future, and by how much
        self._inventory = inventory
        self._streams: dict[str, tuple[Stream, _Sensor]] = {}
        self._sensors: dict[str, _Sensor] = {}

    def feed(self, packet: Packet, now_ns: int) -> list[Observation]:
        out: list[Observation] = []
        if refusal := self._process(packet, now_ns, out):
            self.drops[refusal] += 1
        return out

    def read(self, start_ns: int, end_ns: int, channel_ids: Iterable[str] | None = None) -> list[Packet]:
        """What the ring buffers hold of a stretch of time."""
        held = filter(None, map(self._streams.get, self._streams if channel_ids is None else channel_ids))
        return [packet for stream, _ in held for packet in stream.ring.read(start_ns, end_ns)]

    def use(self, inventory: Inventory) -> None:
        """Channels whose metadata are unchanged run on without a break."""
        self._inventory = inventory
        for channel_id in [channel_id for channel_id in self._streams if channel_id not in inventory]:
            stream, sensor = self._streams.pop(channel_id)
            sensor.streams.remove(stream)
        self.ahead_ns.clear()

    def _process(self, packet: Packet, now_ns: int, out: list[Observation]) -> str | None:
        channel = self._inventory.at(packet.channel_id, packet.start_ns)
        if channel is None:
            return "no_metadata"
        if not MIN_RATE_HZ <= packet.rate_hz <= MAX_RATE_HZ:
            return "sample_rate"
        if not _plausible(packet.counts, channel.counts_per_si):
            return "bad_samples"
        if (lead_ns := packet.end_ns - now_ns) > MAX_LEAD_NS:
            self.ahead_ns[packet.channel_id] = lead_ns
            return "future"
        if self.ahead_ns:
            self.ahead_ns.pop(packet.channel_id, None)
        stream, sensor = self._streams.get(packet.channel_id) or self._open(channel, packet)
        if not stream.accept(channel, packet, out):
            return "duplicate"
        may_have_picked = out and type(out[0]) is not ChannelStatus  # which comes last
        segment, stop_frame = stream.segment, sensor.stop_frame
        if may_have_picked or segment.frames.unsent < stop_frame or segment.loud_frame > stop_frame:
            _send_peaks(stream, sensor, out)
        return None

    def _open(self, channel: Channel, first: Packet) -> tuple[Stream, _Sensor]:
        sensor = self._sensors.setdefault(sensor_of(first.channel_id), _Sensor())
        sensor.streams.append(Stream(channel, first))
        return self._streams.setdefault(first.channel_id, (sensor.streams[-1], sensor))


def _send_peaks(stream: Stream, sensor: _Sensor, out: list[Observation]) -> None:
    onsets = [pick.onset_ns // FRAME_NS for pick in out if isinstance(pick, Pick)]
    if not onsets and stream.segment.loud_frame > sensor.stop_frame:  # it shakes, and no pick has said so
        onsets = [stream.segment.loud_frame]
    for frame in onsets:
        if frame - NOISE_FRAMES > sensor.stop_frame:
            sensor.first_frame = frame - NOISE_FRAMES
        sensor.stop_frame = frame + FOLLOWED_FRAMES
    for each in sensor.streams if onsets else (stream,):
        if peaks := each.segment.frames.take(sensor.first_frame, sensor.stop_frame):
            out.append(peaks)


@compiled
def _plausible(counts: Samples, counts_per_si: float) -> bool:
    sound, limit = 0, max(MAX_MOTION_SI * abs(counts_per_si), 2.0**31)
    for index in range(len(counts)):
        sound += abs(counts[index]) < limit  # false for NaN
    return 0 < sound == len(counts)
