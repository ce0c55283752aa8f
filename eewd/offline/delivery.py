"""When a recording's samples reach the engine: in even packets or in full records, at once or late."""

import heapq
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from eewd.core.inventory import station_of
from eewd.core.packet import Packet, duration_ns
from eewd.core.times import SECOND_NS, to_ns
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.ingest.waveforms.miniseed import encode_miniseed

Batch = tuple[int, list[Packet]]  # a time, and what comes then

TICK_NS = SECOND_NS // 10  # records, and stations with a delay of their own, arrive on this grid
_READ_S = 5.0
_SAMPLE_COUNT = slice(30, 32)  # in the header of a miniSEED 2 record


@dataclass(frozen=True)
class Telemetry:
    delay_s: tuple[float, float] = (0.0, 0.0)  # each station's is drawn from this range
    record_bytes: int | None = None

    def delay_ns(self, station: str) -> int:
        """Seeded by the station's name, so that it is the same in every run and beside any other stations."""
        least_ns, most_ns = map(to_ns, self.delay_s)
        return least_ns + TICK_NS * random.Random(station).randint(0, (most_ns - least_ns) // TICK_NS)


PUNCTUAL = Telemetry()


def deliver(waveforms: WaveformFolder, packet_seconds: float, telemetry: Telemetry) -> Iterator[Batch]:
    if telemetry.record_bytes:
        batches = full_records(waveforms.batches(_READ_S), telemetry.record_bytes)
    else:
        batches = waveforms.batches(packet_seconds)
    if telemetry.delay_s[1]:
        return _delayed(batches, {each: telemetry.delay_ns(station_of(each)) for each in waveforms.channel_ids})
    return batches


def full_records(batches: Iterable[Batch], record_bytes: int) -> Iterator[Batch]:
    """As a digitiser sends them: each when it is full, or when its run of samples ends."""
    queue, filling = _Queue(), dict[str, Packet]()

    def send(record: Packet) -> None:
        queue.put(-(-record.end_ns // TICK_NS) * TICK_NS, record)

    last_ns = 0
    for end_ns, packets in batches:
        for packet in packets:
            if held := filling.get(packet.channel_id):
                if _continues(held, packet):
                    packet = replace(held, counts=np.concatenate((held.counts, packet.counts)))
                else:
                    send(held)
            *full, filling[packet.channel_id] = _split(packet, record_bytes)
            for record in full:
                send(record)
        for channel_id in [each for each, held in filling.items() if held.end_ns < end_ns - SECOND_NS]:
            send(filling.pop(channel_id))
        # A record is seen to be full only a few samples after its end, so the newest wait for the next batch.
        yield from queue.take(last_ns)
        last_ns = end_ns - SECOND_NS
    for held in filling.values():
        send(held)
    yield from queue.take()


def _continues(held: Packet, packet: Packet) -> bool:
    return packet.rate_hz == held.rate_hz and abs(packet.start_ns - held.end_ns) * packet.rate_hz < SECOND_NS / 2


def _split(run: Packet, record_bytes: int) -> list[Packet]:
    """Where libmseed ends its records: Steim-2 for whole counts, and otherwise 32-bit floats."""
    records, first = [], 0
    for encoded in encode_miniseed(replace(run, channel_id="XX.A..HNZ"), record_bytes=record_bytes):
        stop = first + int.from_bytes(encoded[_SAMPLE_COUNT])
        start_ns = run.start_ns + duration_ns(first, run.rate_hz)
        records.append(Packet(run.channel_id, start_ns, run.rate_hz, run.counts[first:stop].copy()))
        first = stop
    return records


def _delayed(batches: Iterable[Batch], delays_ns: dict[str, int]) -> Iterator[Batch]:
    queue = _Queue()
    for time_ns, packets in batches:
        for packet in packets:
            queue.put(time_ns + delays_ns[packet.channel_id], packet)
        yield from queue.take(time_ns)
    yield from queue.take()


class _Queue:
    def __init__(self) -> None:
        self._heap: list[tuple[int, int, Packet]] = []
        self._serials = count()

    def put(self, time_ns: int, packet: Packet) -> None:
        heapq.heappush(self._heap, (time_ns, next(self._serials), packet))

    def take(self, until_ns: int | None = None) -> Iterator[Batch]:
        while self._heap and (until_ns is None or self._heap[0][0] <= until_ns):
            time_ns, packets = self._heap[0][0], []
            while self._heap and self._heap[0][0] == time_ns:
                packets.append(heapq.heappop(self._heap)[2])
            yield time_ns, packets
