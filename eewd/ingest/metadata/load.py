"""Station metadata from either kind of file."""

from pathlib import Path

from eewd.core.errors import InputError
from eewd.core.inventory import Inventory
from eewd.core.text import read_chunks
from eewd.ingest.metadata.station_csv import read_station_csv
from eewd.ingest.metadata.stationxml import read_stationxml
from eewd.ingest.refusal import MAX_CHANNELS


def load_inventory(path: Path) -> Inventory:
    """StationXML or a station table, told apart by content. Raises InputError unless a vertical channel is usable."""
    opening = next(read_chunks(path), "").lstrip()
    if not opening:
        raise InputError(f"{path} is empty: it must hold StationXML or a station table (CSV).")
    channels = read_stationxml(path) if opening.startswith("<") else read_station_csv(path)
    if not any(channel.vertical for channel in channels):
        raise InputError(f"{path} has no vertical channel, and P waves are picked on those: add them, or their dip.")
    if (count := len({channel.channel_id for channel in channels})) > MAX_CHANNELS:
        raise InputError(f"{path} has {count} channels and the limit is {MAX_CHANNELS}: keep those of your region.")
    return Inventory(channels)
