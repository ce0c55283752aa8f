import os
import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

from eewd.core.geo import distance_km
from eewd.core.times import SECOND_NS, from_datetime, to_ns
from eewd.ingest.metadata.load import load_inventory
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.ingest.waveforms.miniseed import encode_miniseed

ROOT = Path(__file__).resolve().parents[2]
DEMO = ROOT / "replay_data" / "ridgecrest"
ORIGIN_NS = from_datetime(datetime.fromisoformat("2019-07-06T03:19:53Z"))
EPICENTRE = (35.770, -117.599)


def shared_folder():
    """The folder of other people's recordings, beside the checkout. Without it the test is skipped, except in CI."""
    folder = ROOT.parent / "shared"
    if not (folder / "recordings").is_dir():
        if os.environ.get("CI"):
            pytest.fail(f"CI must run the tests on real recordings, and {folder} does not hold them")
        pytest.skip(f"needs the real recordings in {folder}, which are not ours to ship")
    return folder


class LiveQuake:
    """A recording of accelerometers, up to `until_s` after its origin, to be sent as if it were happening now."""

    def __init__(self, recording, folder, until_s, origin_ns, epicentre):
        self.epicentre, self._origin_ns = epicentre, origin_ns
        self._folder, self._shift_ns = folder, 0
        self._packets = [
            packet
            for end_ns, packets in WaveformFolder(recording / "waveforms").batches(1.0)
            if end_ns <= origin_ns + to_ns(until_s)
            for packet in packets
        ]
        inventory = load_inventory(next(recording.glob("stations.*")))
        rows = ["network,station,location,channel,latitude,longitude,elevation_m,sensitivity,units"]
        for channel_id in sorted({packet.channel_id for packet in self._packets}):
            at = inventory.at(channel_id, origin_ns)
            figures = f"{at.latitude},{at.longitude},{at.elevation_m},{at.counts_per_si}"
            rows.append(f"{channel_id.replace('.', ',')},{figures},m/s**2")
        (folder / "stations.csv").write_text("\n".join(rows) + "\n")

    def date(self, origin_ago_s):
        """Move the origin to that long ago."""
        self._shift_ns = (time.time_ns() - self._origin_ns) // SECOND_NS * SECOND_NS - to_ns(origin_ago_s)

    @property
    def packets(self):
        return [replace(packet, start_ns=packet.start_ns + self._shift_ns) for packet in self._packets]

    def in_real_time(self):
        """What is already past comes as a burst."""
        for packet in self.packets:
            time.sleep(max(0, packet.end_ns - time.time_ns()) / SECOND_NS)
            yield packet

    def save(self):
        """Make the folder a recording of what was sent."""
        (self._folder / "waveforms").mkdir()
        records = [record for packet in self.packets for record in encode_miniseed(packet)]
        (self._folder / "waveforms" / "all.mseed").write_bytes(b"".join(records))


class Ridgecrest(LiveQuake):
    def __init__(self, recording, folder, until_s):
        super().__init__(recording, folder, until_s, ORIGIN_NS, EPICENTRE)


def km_between(origin, latitude, longitude):
    return distance_km(origin["latitude"], origin["longitude"], latitude, longitude)
