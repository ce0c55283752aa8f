"""Gather the files' channels into one recording."""

import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eewd.core.errors import InputError
from eewd.core.inventory import Inventory
from eewd.core.listing import name_some
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS, iso, to_datetime
from eewd.offline.importing import openeew
from eewd.offline.importing.completion import Completion
from eewd.offline.importing.formats import Sources, find_sources
from eewd.offline.importing.record import NotGroundMotion, Processing, Record
from eewd.recording.event_file import CatalogueEntry, event_json
from eewd.recording.stations_file import Component, stations_xml
from eewd.recording.writer import RecordingWriter, new_recording

_ONE_EARTHQUAKE_NS = 120 * SECOND_NS  # between the origin times that different networks give
_PLAUSIBLE_PEAKS_SI = {"acceleration": (1e-6, 100.0), "velocity": (1e-8, 20.0)}


@dataclass(frozen=True)
class Imported:
    components: dict[str, Component]
    event: CatalogueEntry | None
    notes: list[str]


def import_files(
    folder: Path,
    paths: Sequence[Path],
    inventory: Inventory,
    starts_ns: Mapping[str, int],
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Imported:
    """`inventory` and `starts_ns`, which is by station code, supply what the files lack."""
    with new_recording(folder) as writer:
        sources, completion, gathering = find_sources(paths), Completion(inventory, starts_ns), _Importing(writer)
        skipped: list[str] = []
        for path, record in _least_processed(sources, skipped, progress):
            gathering.add_header(path, record)
            for component, packet in completion.channels(path, record):
                gathering.add_channel(path, component, packet)
        for packet in openeew.read(sources.openeew, inventory):
            gathering.add_device_packet(inventory, packet)
        if completion.unused_starts:
            raise InputError(
                f"--start names {name_some([repr(code) for code in sorted(completion.unused_starts)])}, "
                "and no file of that station lacks a time. Check the code, or leave the option out."
            )
        imported = gathering.finish(folder.absolute().name, [f"Skipped: {name_some(skipped)}."] if skipped else [])
    if sources.strays:
        imported.notes.append(f"Skipped, in no known format: {name_some(sources.strays)}.")
    return imported


def _least_processed(
    sources: Sources, skipped: list[str], progress: Callable[[int, int], None]
) -> Iterator[tuple[Path, Record]]:
    """Archives hold a channel raw, filtered and integrated. `skipped` is told of the files that are passed over."""
    least: dict[tuple[str, ...], Processing] = {}
    processed = []
    for done, (path, read) in enumerate(sources.readers.items(), 1):
        try:
            records = read()
        except NotGroundMotion as reason:
            records = []
            skipped.append(str(reason))
        for record in records:
            least[_sensor(record)] = min(record.processing, least.get(_sensor(record), record.processing))
            if record.processing == Processing.NONE:
                yield path, record
            else:
                processed.append((path, record))
        progress(done, len(sources.readers))
    for path, record in processed:
        if record.processing == least[_sensor(record)]:
            yield path, record
        elif (reason_text := f"{path.name!r} is a processed copy") not in skipped:
            skipped.append(reason_text)


def _sensor(record: Record) -> tuple[str, ...]:
    """Without the band code, which resampling changes."""
    return record.network, record.station, record.location, *(code[1:] for code in record.samples)


class _Importing:
    def __init__(self, writer: RecordingWriter) -> None:
        self._writer = writer
        self._components: dict[str, Component] = {}
        self._spans: dict[str, list[tuple[int, int, int, Path]]] = {}  # start, end, checksum, file
        self._events: Counter[CatalogueEntry] = Counter()
        self._first_event: tuple[int, Path] | None = None
        self._credits: dict[str, None] = {}
        self._notes: dict[str, None] = {}
        self._implausible: list[str] = []
        self._end_ns = 0

    def add_header(self, path: Path, record: Record) -> None:
        self._credits[record.credit] = None
        self._notes.update(dict.fromkeys(record.notes))
        if record.event and record.event.is_possible():
            self._events[record.event] += 1
            first_ns, first_path = self._first_event = self._first_event or (record.event.time_ns, path)
            if abs(record.event.time_ns - first_ns) > _ONE_EARTHQUAKE_NS:
                raise InputError(
                    f"{first_path} is of an earthquake at {iso(to_datetime(first_ns))}, and {path} of one at "
                    f"{iso(to_datetime(record.event.time_ns))}. Import each earthquake into a folder of its own."
                )

    def add_channel(self, path: Path, component: Component, packet: Packet) -> None:
        spans, checksum = self._spans.setdefault(packet.channel_id, []), zlib.crc32(packet.counts.tobytes())
        known = self._components.setdefault(packet.channel_id, component)
        margin_ns = SECOND_NS / packet.rate_hz
        for start_ns, end_ns, other_checksum, other in spans:
            if (start_ns, other_checksum, known) == (packet.start_ns, checksum, component):
                return
            if known != component or min(end_ns, packet.end_ns) - max(start_ns, packet.start_ns) > margin_ns:
                raise InputError(f"{other} and {path} both hold {packet.channel_id}, and differ. Leave one out.")
        spans.append((packet.start_ns, packet.end_ns, checksum, path))
        least, most = _PLAUSIBLE_PEAKS_SI[component.channel.motion]
        if not least <= np.ptp(packet.counts) / 2 / component.channel.counts_per_si <= most:
            self._implausible.append(packet.channel_id)
        self._write(packet)

    def add_device_packet(self, inventory: Inventory, packet: Packet) -> None:
        if packet.channel_id not in self._components and (channel := inventory.at(packet.channel_id, packet.end_ns)):
            self._components[packet.channel_id] = Component(channel, packet.rate_hz, None, -90.0 * channel.vertical)
        self._write(packet)

    def finish(self, name: str, skipped: list[str]) -> Imported:
        notes = [*self._notes, *skipped]
        if not self._components:
            raise InputError(" ".join(["The files hold no channel that eewd uses.", *notes]))
        if self._implausible:
            notes.append(
                f"Dead, or in other units than the header says: {name_some(self._implausible)}. "
                "SAC's units are nanometres; --stations gives others."
            )
        credit = "; ".join(filter(None, self._credits)) or "not stated"
        self._writer.add_file("stations.xml", stations_xml(self._components.values(), credit, self._end_ns))
        event = max(self._events, key=self._events.__getitem__, default=None)
        if event:
            text = " ".join(["The origin and the magnitude are from the files' headers.", *notes])
            self._writer.add_file("event.json", event_json(name, event, credit=credit, notes=text))
        return Imported(self._components, event, notes)

    def _write(self, packet: Packet) -> None:
        self._writer.add_packet(packet)
        self._end_ns = max(self._end_ns, packet.end_ns)
