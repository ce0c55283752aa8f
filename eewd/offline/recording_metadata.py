"""A recording's station metadata, and the recorded stations that cannot pick."""

from pathlib import Path

from eewd.core.errors import InputError
from eewd.core.inventory import Inventory, station_of
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ
from eewd.ingest.metadata.codes import is_seismic
from eewd.ingest.metadata.load import load_metadata
from eewd.ingest.waveforms.folder import WaveformFolder

_USUAL_NAMES = ("stations.xml", "stations.csv")


def find_metadata(folder: Path, layout: str) -> list[Path]:
    """One of the usual names, or else the folder `stations` and every `stations.*`."""
    present = {entry.name.lower(): entry for entry in sorted(folder.iterdir())}
    usual = [present[name] for name in _USUAL_NAMES if name in present][:1]
    if found := usual or [entry for name, entry in present.items() if name.partition(".")[0] == "stations"]:
        return found
    raise InputError(f"{folder} has no {_USUAL_NAMES[0]}. {layout}")


def recorded_inventory(paths: list[Path], waveforms: WaveformFolder) -> Inventory:
    """Its doubts are those of the recorded stations at the recorded time."""
    rates_hz = {station_of(each): rate_hz for each, rate_hz in waveforms.other_rates_hz.items() if is_seismic(each)}
    usable = set(map(station_of, waveforms.channel_ids))
    inventory = load_metadata(paths, (waveforms.start_ns, waveforms.end_ns), usable.union(rates_hz)).inventory
    unable = {
        station: f"data: they are at {rate_hz:g} Hz. Resample them to between {MIN_RATE_HZ:g} and {MAX_RATE_HZ:g} Hz."
        for station, rate_hz in rates_hz.items()
        if station not in usable
    }
    for station in usable:
        if (verticals := inventory.verticals.get(station)) and not verticals & waveforms.channel_ids:
            unable[station] = f"data: they hold no vertical. Add the record of {min(verticals)}."
    return Inventory(inventory.channels, inventory.doubts, unable | inventory.unable_to_pick)
