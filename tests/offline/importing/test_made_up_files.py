import json

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace

from eewd.offline.replay import open_recording

CSMNC = """0
0200102030405 2020-01-02 3:4:5 BTM
EPICENTER  30.5S 70.25W DEPTH 9 KM
MAGNITUDE  5.0(Ms)
STATION: 99ABC 30.125S 70.125W
COMP. UD
UNCORRECTED ACCELERATION  UNIT: CM/SEC/SEC
NO. OF POINTS:  4  EQUALLY SPACED INTERVALS OF:  0.005  SEC
PRE-EVENT TIME:  20  SEC  RECORDER TIME:  2020-01-2 3:4:0.500 BTM
CSMNC

 1.5E-1 -2.5E+0
 3.0E+0  4.0E+0
"""
ESM = """EVENT_DATE_YYYYMMDD: 20200101
EVENT_TIME_HHMMSS: 190405
EVENT_LATITUDE_DEGREE: 42.7
EVENT_LONGITUDE_DEGREE: 13.2
MAGNITUDE_W:
MAGNITUDE_L: 5.1
NETWORK: IT
STATION_CODE: ABC
STATION_LATITUDE_DEGREE: 42.6
STATION_LONGITUDE_DEGREE: 13.3
LOCATION: 00
DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: 20200101_190400.500
SAMPLING_INTERVAL_S: 0.005000
NDATA: 2
STREAM: HGZ
UNITS: cm/s^2
HEADER_FORMAT: DYNA 1.2
DATA_TYPE: ACCELERATION
DATA_CITATION: <b>A & B</b>\x1b[31m
1.0
-1.0
"""
START = obspy.UTCDateTime("2020-01-01T19:04:00.5")
TABLE = "network,station,channel,latitude,longitude,sensitivity,units\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="file", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture
def sac(tmp_path):
    def write(byteorder="little", **changes):
        header = {"kstnm": "ABC", "kcmpnm": "UP", "stla": 10.1, "stlo": 200.5, "idep": "iacc", "delta": 0.01}
        header |= {"nzyear": 2020, "nzjday": 1, "nzhour": 19, "nzmin": 4, "nzsec": 5, "nzmsec": 0, "b": -4.5}
        given = {key: value for key, value in (header | changes).items() if value is not None}
        SACTrace(data=np.arange(200, dtype=np.float32) * 1e5, **given).write(str(tmp_path / "sac"), byteorder=byteorder)
        return tmp_path / "sac"

    return write


def only_channel(folder):
    recording = open_recording(folder)
    (channel,) = recording.inventory.channels
    assert recording.waveforms.start_ns == START.ns
    return channel


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CSMNC, "utf-8-sig"),
        (CSMNC.replace("\n", "\r\n"), "utf-16"),
        ("芦山\n" + CSMNC.lower().replace("  ", "\t"), "gbk"),
    ],
    ids=["mark", "windows", "retyped"],
)
def test_text_as_people_save_it(run_import, out, file, text, encoding):
    run_import(file(text, encoding=encoding))
    channel = only_channel(out)
    assert (channel.latitude, channel.longitude, channel.counts_per_si) == (-30.125, -70.125, 100)
    assert obspy.read(out / "waveforms/*")[0].data == pytest.approx([0.15, -2.5, 3, 4])
    assert json.loads((out / "event.json").read_text())["time"] == "2020-01-01T19:04:05.000Z"


def test_esm_dates_are_read_and_a_headers_text_stays_text(run_import, out, file):
    run_import(file(ESM))
    assert only_channel(out).channel_id == "IT.ABC.00.HGZ"
    assert obspy.read_inventory(out / "stations.xml").source == "<b>A & B</b>[31m"
    assert json.loads((out / "event.json").read_text())["magnitude_type"] == "ML"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CSMNC.replace("0.500 BTM", "0.500"), "time zone"),
        (CSMNC.replace("99ABC", "../../X"), "Mend the codes"),
        (CSMNC.replace("30.125S 70.125W", ""), "XX,99ABC,,HNZ HNN HNE,LATITUDE,LONGITUDE,100,m/s**2"),
        (CSMNC.replace("30.125S", "130.125S"), "no possible position"),
        (CSMNC.replace("CM/SEC/SEC", "CM"), "neither velocity nor acceleration"),
        (CSMNC.replace("0.005", "0"), "sampling interval"),
        (CSMNC.replace("0.005", "1"), "sampled at 1 Hz"),
        (CSMNC.replace("3.0E+0", "***"), "line 13"),
        (CSMNC.replace("3.0E+0", "nan"), "not finite"),
        (CSMNC.partition("CSMNC")[0], "no samples"),
        (ESM.replace("ACCELERATION", "ACCELERATION RESPONSE SPECTRUM"), "spectrum"),
        ("", "no known format"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_in_a_file_is_named(run_import, file, text, words):
    assert words in run_import(file(text)).stderr


def test_a_copy_is_taken_once_and_a_rival_is_refused(run_import, out, file):
    assert "both hold" in run_import(file(CSMNC), file(CSMNC.replace("4.0E", "5.0E"), "rival")).stderr
    run_import(file(CSMNC), file(CSMNC, "copy"))
    assert len(obspy.read(out / "waveforms/*")) == 1


def test_a_start_that_nothing_needs_is_a_mistake(run_import, file):
    assert "lacks a time" in run_import(file(CSMNC), "--start", "99ABC", "2020-01-01T00:00").stderr


def test_the_users_position_overrules_the_header_but_not_its_units(run_import, out, file):
    run_import(file(CSMNC), "--stations", file(f"{TABLE}XX,99ABC,HNZ,-30.2,-70.3,5,m/s**2", "table"))
    channel = only_channel(out)
    assert (channel.latitude, channel.motion, channel.counts_per_si) == (-30.2, "acceleration", 100)


@pytest.mark.parametrize("byteorder", ["little", "big"])
def test_sac_headers_give_the_station_and_the_event(run_import, out, sac, byteorder):
    run_import(sac(byteorder, o=1.0, evla=10.2, evlo=-159.0, evdp=12000.0, mag=5.1))
    channel, event = only_channel(out), json.loads((out / "event.json").read_text())
    assert (channel.channel_id, channel.latitude, channel.longitude) == ("XX.ABC..HNZ", 10.1, -159.5)
    assert channel.counts_per_si == pytest.approx(1e9)
    assert (event["time"], event["depth_km"], event["magnitude"]) == ("2020-01-01T19:04:06.000Z", 12, 5.1)


def test_sac_in_counts_takes_its_sensitivity_from_the_user(run_import, out, sac, file):
    counts = sac(idep=None, kcmpnm="HH3", cmpinc=0.0)
    assert "COUNTS_PER_UNIT" in run_import(counts).stderr
    run_import(counts, "--stations", file(f"{TABLE}XX,ABC,HH3 HHZ,10.1,-159.5,6e8,m/s"))
    channel = only_channel(out)
    assert (channel.motion, channel.counts_per_si, channel.vertical) == ("velocity", 6e8, True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"nzyear": 1970}, "--start ABC"), ({"idep": "idisp"}, "displacement"), ({"kcmpnm": "Q"}, "which component")],
)
def test_what_a_sac_header_lacks_is_named(run_import, sac, changes, words):
    assert words in run_import(sac(**changes)).stderr


def test_a_dyna_download_gives_its_accelerograms_and_names_the_rest(run_import, out, file):
    kinds = {
        "VELOCITY": "cm/s",
        "DISPLACEMENT": "cm",
        "ACCELERATION RESPONSE SPECTRUM": "cm/s^2",
        "ACCELERATION": "cm/s^2",
    }
    paths = [file(ESM.replace("ACCELERATION", kind).replace("cm/s^2", units), kind) for kind, units in kinds.items()]
    assert "holds displacement" in run_import(paths[1]).stderr
    said = run_import(*paths).stdout
    assert all(f"'{path.name}'" in said for path in paths[:3])
    assert [channel.motion for channel in open_recording(out).inventory.channels] == ["acceleration"]
