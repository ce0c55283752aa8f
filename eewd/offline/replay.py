"""Drive the engine through a recording, as the daemon would have."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from eewd.core.errors import InputError
from eewd.core.inventory import Inventory, station_of
from eewd.core.listing import name_some
from eewd.core.messages import EventMessage
from eewd.core.timeliness import MAX_DELAY_NS
from eewd.core.times import SECOND_NS, iso, to_datetime, to_ns
from eewd.engine import Engine
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.offline.delivery import PUNCTUAL, Telemetry, deliver
from eewd.offline.recording_metadata import find_metadata, recorded_inventory

log = logging.getLogger(__name__)

_IDLE_STEP_NS = SECOND_NS // 4
_LAYOUT = "A recording is a folder that holds waveforms/ and stations.xml (or stations.csv)."


@dataclass(frozen=True)
class Recording:
    inventory: Inventory
    waveforms: WaveformFolder
    stations: frozenset[str]  # those with both data and metadata


def open_recording(folder: Path) -> Recording:
    if not folder.is_dir():
        raise InputError(f"{folder} {'is not a folder' if folder.exists() else 'does not exist'}. {_LAYOUT}")
    waveforms_dir, metadata = _find(folder, "waveforms"), find_metadata(folder, _LAYOUT)
    waveforms = WaveformFolder(waveforms_dir)
    inventory = recorded_inventory(metadata, waveforms)
    return Recording(inventory, waveforms, _matched_stations(inventory, waveforms, metadata[0]))


def replay(
    recording: Recording, engine: Engine, packet_seconds: float, telemetry: Telemetry = PUNCTUAL
) -> Iterator[list[EventMessage]]:
    """The messages of each packet interval, often none. Idle holes in the data are skipped."""
    return (messages for _, messages in timed_replay(recording, engine, packet_seconds, telemetry))


def timed_replay(
    recording: Recording, engine: Engine, packet_seconds: float, telemetry: Telemetry = PUNCTUAL
) -> Iterator[tuple[int, list[EventMessage]]]:
    """As `replay`, each interval with the engine's time. After the data, the clock runs on until the events end."""
    step_ns, late = to_ns(packet_seconds), dict[str, float]()
    now_ns = recording.waveforms.start_ns
    for end_ns, packets in deliver(recording.waveforms, packet_seconds, telemetry):
        while engine.open_events and now_ns + step_ns < end_ns:
            now_ns += step_ns
            yield now_ns, engine.advance(now_ns)
        now_ns = end_ns
        for packet in packets:
            engine.feed(packet, now_ns)
        late |= engine.network.stations.too_late(now_ns)
        yield now_ns, engine.advance(now_ns)
    while engine.open_events:
        now_ns += max(step_ns, _IDLE_STEP_NS)
        yield now_ns, engine.advance(now_ns)
    yield now_ns, engine.finish(now_ns)
    if late:
        log.warning(
            "Data over %.0f s late start no event, and these stations' were: %s.",
            MAX_DELAY_NS / SECOND_NS,
            name_some([f"{station} ({delay_s:.0f} s)" for station, delay_s in sorted(late.items())]),
        )


def _find(folder: Path, name: str) -> Path:
    if found := [entry for entry in sorted(folder.iterdir()) if entry.name.lower() == name]:
        return found[-1]
    raise InputError(f"{folder} has no {name}. {_LAYOUT}")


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
