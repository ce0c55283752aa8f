"""When a recording really runs. One record with a wrong date must not make it last for centuries."""

from dataclasses import dataclass

from eewd.core.inventory import station_of
from eewd.core.times import SECOND_NS
from eewd.ingest.waveforms.folder import WaveformFolder

_HOLE_NS = 600 * SECOND_NS
_SCAN_S = 60.0


@dataclass
class Stretch:
    start_ns: int
    end_ns: int

    @property
    def duration_s(self) -> float:
        return (self.end_ns - self.start_ns) / SECOND_NS


def find_stretches(waveforms: WaveformFolder) -> list[Stretch]:
    """The runs of data between long holes, without those that only a minority of the stations has."""
    if waveforms.end_ns - waveforms.start_ns <= _HOLE_NS:
        return [Stretch(waveforms.start_ns, waveforms.end_ns)]
    runs: list[tuple[Stretch, set[str]]] = []
    for _, packets in waveforms.batches(_SCAN_S):
        start_ns, end_ns = min(packet.start_ns for packet in packets), max(packet.end_ns for packet in packets)
        if not runs or start_ns - runs[-1][0].end_ns > _HOLE_NS:
            runs.append((Stretch(start_ns, end_ns), set()))
        stretch, stations = runs[-1]
        stretch.end_ns = end_ns
        stations.update(station_of(packet.channel_id) for packet in packets)
    most = max((len(stations) for _, stations in runs), default=0)
    kept = [stretch for stretch, stations in runs if len(stations) > most / 2]
    return kept or [Stretch(waveforms.start_ns, waveforms.start_ns)]
