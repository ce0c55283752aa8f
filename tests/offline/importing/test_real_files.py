import json
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.io.stationxml.core import validate_stationxml

from eewd.offline.replay import open_recording
from tests.offline.importing.reading import in_si

KNET_SAMPLE = Path(obspy.__file__).parent / "io/nied/tests/data/test.knet"


@pytest.mark.parametrize(
    ("native", "recording", "station"),
    [
        ("afad-txt", "2017-bodrum-m6.6", "4819"),
        ("afad-dyna", "2023-pazarcik-m7.8", "4615"),
        ("cwa", "2021-shoufeng-m5.8", "HWA"),
    ],
)
def test_an_import_agrees_with_the_recording_from_the_same_source(shared, run_import, out, native, recording, station):
    run_import(shared / "native-formats" / native)
    reference = shared / "recordings" / recording
    ours, theirs = in_si(out, station), in_si(reference, station)
    assert sorted(ours) == sorted(theirs) == ["HNE", "HNN", "HNZ"]
    for code, (start, samples, place) in theirs.items():
        our_start, our_samples, our_place = ours[code]
        first = round((start - our_start) * 100)
        assert abs(start - our_start - first / 100) < 1e-3
        np.testing.assert_allclose(our_samples[first : first + len(samples)], samples, atol=2e-5)
        assert our_place == pytest.approx(place)
    event, catalogue = (json.loads((folder / "event.json").read_text()) for folder in (out, reference))
    assert obspy.UTCDateTime(event["time"]) == obspy.UTCDateTime(catalogue["time"])
    assert all(event[key] == catalogue[key] for key in ("latitude", "longitude", "depth_km"))
    assert validate_stationxml(str(out / "stations.xml"))[0]
    assert len(open_recording(out).stations) == 1


def test_csmnc_is_moved_from_beijing_time_and_has_the_peaks_of_its_header(shared, run_import, out):
    run_import(shared / "native-formats" / "csmnc")
    channels = in_si(out, "65WLG")
    start, vertical, place = channels["HNZ"]
    assert start == obspy.UTCDateTime("2012-01-03T07:39:42")
    assert (vertical.min(), vertical.argmin() / 200) == pytest.approx((-0.43028, 20.99), abs=0.006)
    assert channels["HNE"][1].max() == pytest.approx(0.53138, abs=1e-5)
    assert (place["latitude"], place["longitude"], place["dip"]) == (39.7, 77.3, -90)
    assert open_recording(out).stations == {"XX.65WLG"}
    assert obspy.read(out / "waveforms/*").remove_sensitivity(obspy.read_inventory(out / "stations.xml"))


def test_a_file_without_a_time_asks_for_one(shared, run_import, out):
    folder = shared / "native-formats" / "csmnc-no-time"
    assert "--start 51BXD" in run_import(folder).stderr
    assert "cannot be replayed" in run_import(folder, "--start", "51BXD", "2013-04-20T08:02:30+08:00").stdout
    assert in_si(out, "51BXD")["HNE"][0] == obspy.UTCDateTime("2013-04-20T00:02:30")


def test_openeew_asks_for_a_position_and_takes_repeated_messages_once(shared, run_import, out, tmp_path):
    folder, table = shared / "native-formats" / "openeew", tmp_path / "devices.csv"
    assert "device_id,vertical_axis" in run_import(folder).stderr
    table.write_text("network,station,latitude,longitude,device_id,vertical_axis\nMX,OE1,15.67,-96.5,001,x\n")
    run_import(folder, "--stations", table)
    messages = [json.loads(line) for line in (folder / "25.jsonl").read_text().splitlines()]
    messages.sort(key=lambda message: message["device_t"])
    vertical = obspy.read(out / "waveforms" / "MX.OE1..HNZ.mseed").sort()
    np.testing.assert_allclose(
        np.concatenate([trace.data for trace in vertical]), [x for each in messages for x in each["x"]], rtol=1e-6
    )
    assert vertical[-1].stats.endtime.timestamp == pytest.approx(messages[-1]["device_t"], abs=0.3)
    assert open_recording(out).stations == {"MX.OE1"}


def test_two_earthquakes_are_not_mixed(shared, run_import):
    native = shared / "native-formats"
    assert "folder of its own" in run_import(native / "cwa", native / "csmnc").stderr


@pytest.mark.parametrize("native", ["afad-txt", "afad-dyna", "cwa", "csmnc"])
def test_a_file_that_is_cut_short_is_refused(shared, run_import, tmp_path, native):
    original = next(path for path in (shared / "native-formats" / native).iterdir() if path.name != "SOURCE.txt")
    (tmp_path / "cut").write_bytes(original.read_bytes()[:50_000].rpartition(b"\n")[0])
    assert "its header says" in run_import(tmp_path / "cut").stderr


@pytest.mark.parametrize("direction", ["U-D", "6"], ids=["K-NET", "KiK-net"])
def test_nied_files_lose_their_trigger_delay_and_their_borehole(run_import, out, tmp_path, direction):
    text = KNET_SAMPLE.read_text()
    (tmp_path / "surface").write_text(text.replace("E-W", direction))
    (tmp_path / "borehole").write_text(text.replace("E-W", "3").replace("-18205", "0"))
    assert "Borehole" in run_import(tmp_path / "surface", tmp_path / "borehole").stdout
    recording = open_recording(out)
    (channel,) = recording.inventory.channels
    counts = np.concatenate([packet.counts for _, packets in recording.waveforms.batches(10) for packet in packets])
    assert (channel.channel_id, channel.latitude, channel.vertical) == ("BO.AKT013..HNZ", 39.6069, True)
    assert recording.waveforms.start_ns == obspy.UTCDateTime("1996-08-10T18:12:24").ns
    assert np.abs(counts - counts.mean()).max() / channel.counts_per_si == pytest.approx(0.04383, rel=1e-3)
