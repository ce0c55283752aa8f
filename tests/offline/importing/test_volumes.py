"""GeoNet, COSMOS and CSMIP: made-up files, and real ones against the peaks in their own headers."""

import json

import numpy as np
import obspy
import pytest

from tests.offline.importing.reading import in_si

SAMPLES = [-99999.9, -88888.8, 1.5, 123456.7]  # they fill their columns, and touch


def columns(values, width, form, each_line):
    fields = [f"{value:{width}{form}}" for value in values]
    return "".join("".join(fields[first : first + each_line]) + "\n" for first in range(0, len(fields), each_line))


def header(count, values, unknown):
    return [values.get(number, unknown) for number in range(1, count + 1)]


def geonet(corrected=False):
    padding = int(corrected)
    samples = [0.0] * padding + SAMPLES + [0.0] * padding
    times = {1: 2020, 2: 1, 3: 2, 4: 3, 5: 4, 6: 55, 9: 2020, 10: 1, 19: 2, 20: 3, 39: 4, 40: 500}
    return "".join(
        f"{'Corrected' if corrected else 'Uncorrected'} accelerogram 20200102_030405_ABC_20 GNS Science\n"
        "Site ABC       43 30 00S  176 15 00W     Cusp file\n"
        "Accelerogram 20200102_030405_ABC_20\n"
        "Epicentre  43 00 00S 176 00 00W  Bearing S18W  Dist    9km  Depth   15km Mw 5.50\n"
        f"Component {name}\nDisplacement record unevaluated\n"
        + columns(header(40, times | {17: 15, 28: azimuth, 32: padding, 33: padding, 34: len(samples)}, 0), 8, "d", 10)
        + columns(header(60, {26: 0.02 if corrected else 0.005}, 0), 8, ".4f", 10)
        + columns(samples, 8, ".1f", 10)
        for name, azimuth in (("N28W", 332), ("S62W", 242), ("Up", 999))
    )


def cosmos(volume=1, quantity=1, unit=4):
    start = {40: 2020, 42: 1, 43: 2, 44: 3, 45: 4}
    reals = {1: -43.5, 2: -176.25, 10: -43, 11: -176, 12: 15, 13: 5.5, 22: 2.5, 30: 0.5, 42: 1.25, 47: 2, 62: 5}
    return "".join(
        "Acceleration    (Format v01.20 with 13 text lines)\nOrigin: 01/02/2020, 03:04:05.5 UTC\n"
        "Statn No: 01-23075  Code:NZ-ABC  \n"
        "Values used when parameter or data value is unknown/unspecified:   -999, -999.0\n"
        " 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
        + columns(header(100, start | {1: volume, 2: quantity, 3: unit, 54: azimuth}, -999), 8, "d", 10)
        + " 100 Real-header values follow on  17 lines, Format= (6F13.6)\n"
        + columns(header(100, reals, -999), 13, ".6f", 6)
        + "   4  acceleration pts, approx   1 secs, units=cm/sec2(04),Format=(3F8.1)\n"
        + columns(SAMPLES, 8, ".1f", 3)
        + "End-of-data\n"
        for azimuth in (332, 242, 400)
    )


def csmip(channel_count=3):
    return "".join(
        "Uncorrected Accelerogram Data\nRecord of Wed Jan  1, 2020 19:04:00.5 PST\n"
        "(Origin(USGS): 01/02/20, 03:04:05.5 UTC)\nStart time:  1/ 2/20, 03:04: 0.5 UTC (GPS)\n"
        f"Station No. ABC   43.500S, 176.250W      Etna  (3 Chns of {channel_count:2} at Sta)\n"
        f"Chan  {number}: {direction}\nHypocenter(USGS): 43.000S, 176.000W, H=15km   ML: 5.2  MW: 5.5\n"
        "     4 Accelerogram points at 200 pts/sec in units of cm/sec2 .      Format: (3f8.1)\n"
        + columns(SAMPLES, 8, ".1f", 3)
        + f"/&  ----------  End of Data for Channel  {number}  ----------\n"
        for number, direction in enumerate(("332 Deg", "242 Deg", " Up"), 1)
    )


@pytest.mark.parametrize("line_end", ["\n", "  \r\n\r\n"])
@pytest.mark.parametrize(
    ("text", "band", "si_of_unit"),
    [
        (geonet(), "H", 1e-3),
        (geonet(corrected=True), "B", 1e-3),
        (cosmos(), "H", 0.01),
        (cosmos(volume=0, unit=50), "H", 9.80665e-6),
        (csmip(), "H", 0.01),
    ],
    ids=["V1A", "V2A", "COSMOS V1", "COSMOS V0", "CSMIP"],
)
def test_each_format_gives_the_same_station_and_earthquake(run_import, out, tmp_path, text, band, si_of_unit, line_end):
    (tmp_path / "file").write_bytes(text.replace("\n", line_end).replace("S 1", "S\N{NO-BREAK SPACE}1").encode())
    run_import(tmp_path / "file")
    channels = in_si(out, "ABC")
    assert {code: (place["azimuth"], place["dip"]) for code, (_, _, place) in channels.items()} == {
        f"{band}N1": (332, 0),
        f"{band}N2": (242, 0),
        f"{band}NZ": (0, -90),
    }
    for start, samples, place in channels.values():
        assert (start, place["latitude"], place["longitude"]) == (
            obspy.UTCDateTime(2020, 1, 2, 3, 4, 0.5),
            -43.5,
            -176.25,
        )
        np.testing.assert_allclose(samples, np.array(SAMPLES) * si_of_unit, rtol=1e-5)
    event = json.loads((out / "event.json").read_text())
    assert obspy.UTCDateTime(event["time"]) == obspy.UTCDateTime(2020, 1, 2, 3, 4, 5.5)
    assert [event[key] for key in ("latitude", "longitude", "depth_km", "magnitude")] == [-43, -176, 15, 5.5]


@pytest.mark.parametrize("text", [geonet(), cosmos(), csmip()], ids=["GeoNet", "COSMOS", "CSMIP"])
@pytest.mark.parametrize(("damage", "words"), [("", "its header says"), ("1.5 oops", "where numbers should be")])
def test_a_damaged_file_is_refused(run_import, tmp_path, text, damage, words):
    (tmp_path / "file").write_text(text.rpartition("     1.5")[0] + damage)
    assert words in run_import(tmp_path / "file").stderr


def test_the_least_processed_copy_is_taken_and_the_rest_are_named(run_import, out, tmp_path):
    files = {"a.V2A": geonet(corrected=True), "b.V1A": geonet(), "c.vel.V2c": cosmos(volume=2, quantity=2, unit=5)}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    said = run_import(*(tmp_path / name for name in files)).stdout
    assert "Skipped: 'c.vel.V2c' holds no accelerogram, 'a.V2A' is a processed copy." in said
    assert sorted(in_si(out, "ABC")) == ["HN1", "HN2", "HNZ"]


def test_the_channels_of_an_array_keep_their_numbers(run_import, out, tmp_path):
    (tmp_path / "file").write_text(csmip(12) + csmip(12).replace("Chan  ", "Chan 1"))
    assert "structure or a borehole" in run_import(tmp_path / "file").stdout
    verticals = sorted(path.name for path in (out / "waveforms").glob("*Z.mseed"))
    assert verticals == ["CE.ABC.03.HNZ.mseed", "CE.ABC.13.HNZ.mseed"]


@pytest.mark.parametrize(
    ("name", "station", "code", "start", "peak_m_s2", "peak_s"),
    [
        ("geonet/20161113_110259_WTMC_20.V1A", "WTMC", "HNZ", "2016-11-13T11:02:19.715", 31.5415, 44.14),
        ("geonet/20180212_211557_WPWS_20.V2A", "WPWS", "BN2", "2018-02-12T21:15:17", 0.194, 43.66),
        ("cosmos/Cosmos12TimeSeriesTest.v1", "J2236", "HN1", "2005-06-16T20:53:04.4", 1.61962, 27.85),
        ("cosmos/NP1795-n.305.v0c", "1795", "HNE", "2019-05-05T06:47:39.93249", 985881 * 6.49467e-6, 45.29),
        ("csmip/CE89146.V1", "89146", "HNN", "2012-02-13T21:06:45", 0.0791795 * 9.80665, 30.59),
        ("csmip/CE58667.V2", "58667", "HNZ", "2014-08-24T10:20:33", 0.11244, 36.7),
    ],
)
def test_a_real_file_has_the_peak_of_its_header(shared, run_import, out, name, station, code, start, peak_m_s2, peak_s):
    run_import(shared / "native-formats" / name)
    first, samples, _ = in_si(out, station)[code]
    rate_hz = obspy.read(out / "waveforms" / f"*{code}.mseed")[0].stats.sampling_rate
    assert first == obspy.UTCDateTime(start)
    assert (np.abs(samples).max(), np.abs(samples).argmax() / rate_hz) == pytest.approx((peak_m_s2, peak_s), rel=1e-4)
