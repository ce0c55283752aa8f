"""Gather what the data centres have into one recording, with an account of what they lack."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lxml import etree  # type: ignore[import-untyped]

from eewd.core.errors import InputError
from eewd.core.listing import name_some
from eewd.ingest.metadata.load import load_inventory
from eewd.offline.fetch.client import DataCentre, Failed
from eewd.offline.fetch.download import Batch, Download
from eewd.offline.fetch.replies import Element
from eewd.offline.fetch.selection import TimeSpan, channel_elements, choose_channels, circle, list_channels
from eewd.recording.event_file import CatalogueEntry, event_json
from eewd.recording.writer import RecordingWriter

_WHOLE_SHARE = 0.95  # of the window


@dataclass(frozen=True)
class FetchRequest:
    name: str
    event: CatalogueEntry
    event_source: str
    centres: Sequence[DataCentre]  # a channel comes from the first that has it
    radius_km: float


@dataclass(frozen=True)
class Fetched:
    channel_ids: list[str]
    missing: dict[str, list[str]]  # by cause: channels, or data centres

    def account(self) -> list[str]:
        return [f"{cause}: {name_some(names)}" for cause, names in self.missing.items()]


def fetch(
    writer: RecordingWriter, request: FetchRequest, progress: Callable[[int, int], None] = lambda done, total: None
) -> Fetched:
    window = TimeSpan.around(request.event, request.radius_km)
    gathering = _Fetching(writer, window)
    offers = [(centre, gathering.offer(centre, request)) for centre in request.centres]
    done, total = 0, sum(len(channel_ids) for _, channel_ids in offers)
    for centre, channel_ids in offers:
        wanted = [channel_id for channel_id in channel_ids if channel_id not in gathering.channel_ids]
        done += len(channel_ids) - len(wanted)
        for batch in Download(centre, window).batches(wanted):
            gathering.add(batch)
            done += len(batch.records) + len(batch.missing)
            progress(done, total)
    fetched = gathering.finish()
    credit = f"The networks in stations.xml, through {', '.join(centre.name for centre in request.centres)}"
    notes = f"Origin: {request.event_source}. Stations within {request.radius_km:g} km."
    writer.add_file(
        "event.json", event_json(request.name, request.event, credit=credit, notes=notes, missing=fetched.missing)
    )
    return fetched


class _Fetching:
    def __init__(self, writer: RecordingWriter, window: TimeSpan) -> None:
        self._writer, self._window = writer, window
        self.channel_ids: set[str] = set()
        self._causes: dict[str, str] = {}
        self._stationxml: Element = None

    def offer(self, centre: DataCentre, request: FetchRequest) -> list[str]:
        area = circle(request.event.latitude, request.event.longitude, request.radius_km)
        try:
            channel_ids = choose_channels(list_channels(centre, area, self._window))
        except Failed as failure:
            self._causes[centre.name] = f"no list of stations, {failure}"
            return []
        if not channel_ids:
            self._causes[centre.name] = f"no station within {request.radius_km:g} km at that time"
        return channel_ids

    def add(self, batch: Batch) -> None:
        self._causes |= batch.missing
        described = set()
        for root in batch.responses:
            for channel_id, channel in list(channel_elements(root)):
                if channel_id in batch.records:
                    described.add(channel_id)
                else:
                    channel.getparent().remove(channel)
            if self._stationxml is None:
                self._stationxml = root
            else:
                self._stationxml.extend(root.findall("{*}Network"))
        for channel_id, records in batch.records.items():
            if channel_id not in described:
                self._causes[channel_id] = "no response"
                continue
            self.channel_ids.add(channel_id)
            self._causes.pop(channel_id, None)
            self._writer.add_records(channel_id, b"".join(records[start_ns][1] for start_ns in sorted(records)))
            covered_ns = sum(end_ns - start_ns for start_ns, (end_ns, _) in records.items())
            if covered_ns < _WHOLE_SHARE * (self._window.end_ns - self._window.start_ns):
                self._causes[channel_id] = "part of the time (the rest is kept)"

    def finish(self) -> Fetched:
        usable = self._write_stations() if self.channel_ids else set()
        self._causes |= dict.fromkeys(self.channel_ids - usable, "no usable response")
        missing: dict[str, list[str]] = {}
        for name, cause in sorted(self._causes.items()):
            missing.setdefault(cause, []).append(name)
        fetched = Fetched(sorted(usable), missing)
        if not usable:
            raise InputError(
                "\n  ".join(["Nothing came that can be replayed.", *fetched.account()])
                + "\nCheck the time (UTC), the place and the data centre, widen --radius-km, or try later."
            )
        return fetched

    def _write_stations(self) -> set[str]:
        """Returns the channels that a replay can use."""
        self._writer.add_file("stations.xml", etree.tostring(self._stationxml, xml_declaration=True, encoding="UTF-8"))
        try:
            inventory = load_inventory(self._writer.folder / "stations.xml")
        except InputError:
            return set()
        return {channel_id for channel_id in self.channel_ids if channel_id in inventory}
