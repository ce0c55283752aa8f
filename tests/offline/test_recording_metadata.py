import numpy as np

from eewd.core.packet import Packet
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.offline.recording_metadata import find_metadata, recorded_inventory
from eewd.recording.writer import RecordingWriter
from tests.ingest.metadata.made_up import channel, station, stationxml
from tests.ingest.records import T0_NS


def test_only_the_recorded_stations_that_cannot_pick_are_named(tmp_path):
    writer, ended = RecordingWriter.create(tmp_path), channel(dates='endDate="2020-01-01"')
    for name, code, rate_hz in (("A", "HHZ", 100), ("FAST", "HHZ", 2000), ("LEVEL", "HHN", 100), ("OLD", "HHZ", 100)):
        writer.add_packet(Packet(f"XX.{name}..{code}", T0_NS, rate_hz, np.arange(200, dtype=np.float32)))
    (tmp_path / "stations").mkdir()
    described = {"A": [], "FAST": [], "LEVEL": [channel(), channel("HHN")], "OLD": [ended], "AWAY": [ended]}
    for name, channels in described.items():
        (tmp_path / "stations" / f"XX.{name}.xml").write_text(stationxml(station(name, *channels)))
    unable = recorded_inventory(find_metadata(tmp_path, ""), WaveformFolder(tmp_path / "waveforms")).unable_to_pick
    assert sorted(unable) == ["XX.FAST", "XX.LEVEL", "XX.OLD"]
    assert "2000 Hz" in unable["XX.FAST"]
    assert "XX.LEVEL..HHZ" in unable["XX.LEVEL"]
    assert "ended 2020" in unable["XX.OLD"]
