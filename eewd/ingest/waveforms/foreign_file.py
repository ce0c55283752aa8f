"""Waveform files of the other formats that ObsPy reads, such as GSE2, SEISAN, GCF and alphanumeric SAC."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ, Packet
from eewd.ingest.metadata.codes import is_seismic, join_codes
from eewd.ingest.refusal import EARLIEST_NS, LATEST_NS, Refused
from eewd.ingest.waveforms.miniseed import checked_counts
from eewd.ingest.waveforms.waveform_file import Block

_NOT_TRIED = {"MSEED", "SAC", "PICKLE"}  # ours, and one that runs the file as code


class ForeignFile:
    """ObsPy reads a file whole, so its samples stay in memory."""

    def __init__(self, path: Path, traces: list[Any]) -> None:
        self.path = path
        self.channel_ids: set[str] = set()
        self.other_rates_hz: dict[str, float] = {}
        self._packets: list[Packet] = []
        for trace in traces:
            stats = trace.stats
            channel_id = join_codes(stats.network, stats.station, stats.location, stats.channel)
            if not channel_id or not is_seismic(channel_id) or not EARLIEST_NS <= stats.starttime.ns <= LATEST_NS:
                continue
            if not MIN_RATE_HZ <= stats.sampling_rate <= MAX_RATE_HZ:
                self.other_rates_hz[channel_id] = stats.sampling_rate
            elif stats.npts and trace.data.dtype.kind in "iuf":
                with suppress(Refused):
                    counts = checked_counts(np.asarray(trace.data, np.float64))
                    self._packets.append(Packet(channel_id, stats.starttime.ns, stats.sampling_rate, counts))
                    self.channel_ids.add(channel_id)

    @classmethod
    def open(cls, path: Path) -> Self | None:
        """None unless ObsPy finds a seismic channel in it."""
        import obspy
        from obspy.core.util.base import ENTRY_POINTS, buffered_load_entry_point

        for name, entry in ENTRY_POINTS["waveform"].items():
            with warnings.catch_warnings(action="ignore"), suppress(Exception):  # its readers raise every kind
                plugin = entry.dist.name, f"obspy.plugin.waveform.{name}"
                if name not in _NOT_TRIED and buffered_load_entry_point(*plugin, "isFormat")(str(path)):
                    read = buffered_load_entry_point(*plugin, "readFormat")
                    stream: obspy.Stream = read(str(path))
                    if name == "Q":  # Seismic Handler's files do not state their byte order
                        stream = min(stream, read(str(path), byteorder=">"), key=_wild_sample_count)
                    file = cls(path, list(stream.split()))
                    return file if file.channel_ids or file.other_rates_hz else None
        return None

    def index(self) -> Iterator[Block]:
        return (Block(packet.start_ns, packet.end_ns, number, 1) for number, packet in enumerate(self._packets))

    def read(self, offset: int, size: int) -> list[Packet]:
        return self._packets[offset : offset + size]


def _wild_sample_count(traces: Iterable[Any]) -> int:
    """Floats that are read in the wrong byte order have exponents of every size."""
    sizes = (np.abs(trace.data[trace.data != 0]) for trace in traces)
    return sum(int(np.count_nonzero(~((each > 1e-20) & (each < 1e20)))) for each in sizes)
