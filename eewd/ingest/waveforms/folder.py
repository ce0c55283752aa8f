"""A folder of waveform files, delivered as a live network would deliver it."""

import heapq
import logging
import os
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import numpy as np

from eewd.core.errors import InputError
from eewd.core.listing import name_some
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ, Packet
from eewd.core.times import to_ns
from eewd.ingest.refusal import MAX_RECORD_BYTES, Refused
from eewd.ingest.waveforms.foreign_file import ForeignFile
from eewd.ingest.waveforms.sac import SacFile
from eewd.ingest.waveforms.track import Track
from eewd.ingest.waveforms.waveform_file import MiniseedFile, WaveformFile, is_seed_volume

log = logging.getLogger(__name__)

_WAVEFORM_SUFFIXES = frozenset({".mseed", ".mseed2", ".mseed3", ".miniseed", ".ms", ".ms2", ".ms3", ".msd", ".sac"})
_DOCUMENT_SUFFIXES = frozenset({".json", ".xml", ".csv", ".toml", ".md"})  # never opened
# A record that joins a segment may move up to half a sample earlier than its stamp.
_LOOKAHEAD_NS = to_ns(1 / MIN_RATE_HZ)


class WaveformFolder:
    """Indexes the files at once, raising InputError, and decodes each part only when its time comes."""

    def __init__(self, path: Path) -> None:
        if not path.is_dir():
            raise InputError(f"{path} is not a folder: a replay needs waveforms/ with miniSEED or SAC files in it.")
        self._files: list[WaveformFile] = []
        blocks = array("q")
        strays = []
        for file_path in _walk(path, set()):
            with _reading(file_path):
                file = _open(file_path)
                if file is None:
                    strays.append(file_path.name)
                    continue
                for block in file.index():
                    blocks.extend((*block, len(self._files)))
                self._files.append(file)
        skipped = name_some(strays)
        if not blocks:
            raise InputError(
                f"{path} holds no waveforms at {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz"
                f"{f' (skipped: {skipped})' if strays else ''}: put miniSEED or SAC files in it, unpacked."
            )
        if strays:
            log.info("%s: skipped what holds no waveforms: %s", path, skipped)
        table = np.frombuffer(blocks, np.int64).reshape(-1, 5)
        self._blocks = table[np.argsort(table[:, 0], kind="stable")]
        self.channel_ids: set[str] = set().union(*(file.channel_ids for file in self._files))
        self.other_rates_hz = {key: hz for file in self._files for key, hz in file.other_rates_hz.items()}
        self.start_ns = int(table[:, 0].min())
        self.end_ns = int(table[:, 1].max())

    def batches(self, packet_seconds: float) -> Iterator[tuple[int, list[Packet]]]:
        """For each cell of the grid of multiples of `packet_seconds` that holds samples: its end, and its packets."""
        cell_ns = to_ns(packet_seconds)
        if cell_ns <= 0:
            raise InputError(f"Packets cannot be {packet_seconds:g} s long: give a positive length, such as 1.")
        records = self._records()
        upcoming = next(records, None)
        tracks = {channel_id: Track() for channel_id in self.channel_ids}
        waiting: dict[str, Track] = {}  # the tracks that hold samples
        end_ns = self.start_ns // cell_ns * cell_ns
        while waiting or upcoming:
            end_ns += cell_ns
            if upcoming and not waiting:
                end_ns = max(end_ns, ((upcoming.start_ns - _LOOKAHEAD_NS) // cell_ns + 1) * cell_ns)
            while upcoming and upcoming.start_ns < end_ns + _LOOKAHEAD_NS:
                waiting[upcoming.channel_id] = track = tracks[upcoming.channel_id]
                track.add(upcoming)
                upcoming = next(records, None)
            packets: list[Packet] = []
            for channel_id, track in waiting.items():
                track.cut(channel_id, end_ns, packets)
            waiting = {channel_id: track for channel_id, track in waiting.items() if track.holds_samples()}
            if packets:
                packets.sort(key=lambda packet: (packet.end_ns, packet.channel_id))
                yield end_ns, packets

    def _records(self) -> Iterator[Packet]:
        """Every record of every file, in the order of their start times."""
        decoded: list[tuple[int, int, Packet]] = []
        arrival = count()
        for block in self._blocks:
            start_ns, _, offset, size, file_number = block.tolist()
            while decoded and decoded[0][0] < start_ns:
                yield heapq.heappop(decoded)[2]
            file = self._files[file_number]
            with _reading(file.path):
                for record in file.read(offset, size):
                    heapq.heappush(decoded, (record.start_ns, next(arrival), record))
        while decoded:
            yield heapq.heappop(decoded)[2]


def _walk(folder: Path, visited: set[Path]) -> Iterator[Path]:
    """Follows links, each folder once. Hidden names are the litter of file managers and downloads."""
    visited.add(folder.resolve())
    with _reading(folder):
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    for path in paths:
        if not os.path.isdir(path):
            yield path
        elif path.resolve() not in visited:
            yield from _walk(path, visited)


def _open(path: Path) -> WaveformFile | None:
    """None for a stray file. One that is named like a waveform file must be one."""
    named_as_waveform = path.suffix.lower() in _WAVEFORM_SUFFIXES
    if path.suffix.lower() in _DOCUMENT_SUFFIXES:
        return None
    if not path.is_file():
        if named_as_waveform:
            raise Refused("malformed", "it is a broken link, or not a regular file")
        return None
    with path.open("rb") as file:
        head = file.read(MAX_RECORD_BYTES)
    first_record = MiniseedFile.first_record(head)
    if first_record != 0 and SacFile.recognises(head):
        return SacFile(path, head)
    if named_as_waveform and not head:
        log.warning("%s is empty and is left out.", path)  # what a request that matched no data leaves behind
        return None
    if first_record == 0 or is_seed_volume(head):
        return MiniseedFile(path)
    return ForeignFile.open(path) or (MiniseedFile(path) if named_as_waveform or first_record is not None else None)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}): check its permissions, or remove it.") from None
    except Refused as refusal:
        raise InputError(f"{path} cannot be read: {refusal}. Replace the file, or remove it.") from None
