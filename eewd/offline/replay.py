"""Drive the engine through a recording, as the daemon would have."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from eewd.core.errors import InputError
from eewd.core.inventory import Inventory, station_of
from eewd.core.listing import name_some
from eewd.core.messages import EventMessage
from eewd.core.times import iso, to_datetime, to_ns
from eewd.engine import Engine
from eewd.ingest.metadata.load import load_inventory
from eewd.ingest.waveforms.folder import WaveformFolder

log = logging.getLogger(__name__)

_LAYOUT = "A recording is a folder that holds waveforms/ and stations.xml (or stations.csv)."


@dataclass(frozen=True)
class Recording:
    inventory: Inventory
    waveforms: WaveformFolder
    stations: frozenset[str]  # those with both data and metadata


def open_recording(folder: Path) -> Recording:
    if not folder.is_dir():
        raise InputError(f"{folder} {'is not a folder' if folder.exists() else 'does not exist'}. {_LAYOUT}")
    waveforms_dir = _find(folder, "waveforms")
    metadata = _find(folder, "stations.xml", "stations.csv")
    inventory, waveforms = load_inventory(metadata), WaveformFolder(waveforms_dir)
    return Recording(inventory, waveforms, _matched_stations(inventory, waveforms, metadata))


def replay(recording: Recording, engine: Engine, packet_seconds: float) -> Iterator[list[EventMessage]]:
    """The messages of each packet interval, often none, and last the finals. Idle holes in the data are skipped."""
    return (messages for _, messages in timed_replay(recording, engine, packet_seconds))


def timed_replay(
    recording: Recording, engine: Engine, packet_seconds: float
) -> Iterator[tuple[int, list[EventMessage]]]:
    """As `replay`, each interval with the engine's time."""
    step_ns = to_ns(packet_seconds)
    now_ns = recording.waveforms.start_ns
    for end_ns, packets in recording.waveforms.batches(packet_seconds):
        while engine.open_events and now_ns + step_ns < end_ns:
            now_ns += step_ns
            yield now_ns, engine.advance(now_ns)
        now_ns = end_ns
        for packet in packets:
            engine.feed(packet, now_ns)
        yield now_ns, engine.advance(now_ns)
    yield now_ns, engine.finish(now_ns)


def _find(folder: Path, *names: str) -> Path:
    present = {entry.name.lower(): entry for entry in sorted(folder.iterdir())}
    for name in names:
        if name in present:
            return present[name]
    raise InputError(f"{folder} has no {names[0]}. {_LAYOUT}")


def _matched_stations(inventory: Inventory, waveforms: WaveformFolder, metadata: Path) -> frozenset[str]:
    recorded = set(waveforms.channel_ids)
    named = [channel for channel in inventory.channels if channel.channel_id in recorded]
    if not named:
        described = {channel.channel_id for channel in inventory.channels}
        raise InputError(
            f"{metadata} describes none of the recorded channels. The waveforms hold {name_some(sorted(recorded))}; "
            f"the metadata hold {name_some(sorted(described))}. "
            "Network, station, location and channel codes must all agree."
        )
    matched = {c.channel_id for c in named if c.start_ns < waveforms.end_ns and c.end_ns > waveforms.start_ns}
    if not matched:
        raise InputError(
            f"{metadata} has no channel epoch that covers the waveforms, which begin at "
            f"{iso(to_datetime(waveforms.start_ns))}. Use the metadata of that date."
        )
    if unmatched := recorded - matched:
        log.warning("Left out, with no usable metadata in %s: %s", metadata, name_some(sorted(unmatched)))
    return frozenset(map(station_of, matched))
