import math

import obspy
import pytest

from eewd.core.inventory import FOREVER_NS
from eewd.ingest.metadata.load import load_inventory
from eewd.recording.stations_file import component_of, stations_xml
from tests.ingest.metadata.made_up import (
    BROADBAND,
    LOW_PASS,
    channel,
    pendulum,
    response,
    sensitivity,
    shape,
    stages,
    station,
    stationxml,
)
from tests.ingest.records import T0_NS

NOW = (T0_NS, FOREVER_NS)
ACCELEROMETER = {"zeros": (), "poles": LOW_PASS}
GEOPHONE = pendulum(4.5)
TABLE = "network,station,location,channel,latitude,longitude,sensitivity,units\nXX,GOOD,,HNZ,46,8,4e5,m/s**2\n"


@pytest.fixture
def load(tmp_path):
    """Beside a sound station, so that the file is never refused."""

    def load(*channels, span_ns=NOW, **attributes):
        (tmp_path / "stations.xml").write_text(stationxml(station("A", *channels, **attributes), station("GOOD")))
        return load_inventory(tmp_path / "stations.xml", span_ns)

    return load


def outcomes(inventory):
    return [(doubt.subject, doubt.outcome) for doubt in inventory.doubts]


VALID = {
    "quoted below the corner": ("EHZ", response(poles=pendulum(1), hz=0.05), "velocity", 6e8, 1.0),
    "quoted at the corner": ("EPZ", response(poles=GEOPHONE, hz=4.5), "velocity", 6e8, 4.5),
    "quoted above the band": ("HHZ", response(1500 * 60, poles=[*BROADBAND, -60], hz=30), "velocity", 6e8, 0.0083),
    "recalculated at a low frequency": (
        "EHZ",
        sensitivity(6e8 * shape((0, 0), GEOPHONE, 0.5), hz=0.5) + stages(1500, poles=GEOPHONE, hz=30),
        *("velocity", 6e8, 4.5),
    ),
    "a nominal gain, with an A0 for the flat band": (
        "EHZ",
        sensitivity(6e8) + stages(1500, poles=GEOPHONE, a0=1.0),
        *("velocity", 6e8, 4.5),
    ),
    "in displacement": ("HHZ", response(unit="M", zeros=(0, 0, 0), hz=5), "velocity", 6e8, 0.0083),
    "in nanometres": ("HHZ", response(1500e-9, "nm", zeros=(0, 0, 0)), "velocity", 6e8, 0.0083),
    "a seismometer in acceleration": ("HHZ", response(unit="M/S**2", zeros=(0,)), "velocity", 6e8, 0.0083),
    "an accelerometer in velocity": ("HNZ", response(1e6, zeros=(0,), poles=LOW_PASS), "acceleration", 4e5, 0),
    "an accelerometer in displacement": ("HNZ", response(1.0, "m", poles=(), hz=5), "acceleration", 4e5, 0),
}


@pytest.mark.parametrize(("code", "gain", "motion", "counts_per_si", "corner_hz"), VALID.values(), ids=VALID)
def test_a_valid_response_is_read_as_obspy_evaluates_it(load, tmp_path, code, gain, motion, counts_per_si, corner_hz):
    inventory = load(channel(code, gain))
    ours = inventory.channels[0]
    assert (ours.motion, inventory.doubts) == (motion, ())
    assert (ours.counts_per_si, ours.low_corner_hz) == pytest.approx((counts_per_si, corner_hz), rel=0.02)
    theirs = obspy.read_inventory(tmp_path / "stations.xml")[0][0][0].response
    expected = abs(theirs.get_evalresp_response_for_frequencies([0.1, 1.0], motion[:3].upper()))
    found = [ours.counts_per_si * shape(ours.zeros_rad_s, ours.poles_rad_s, hz) for hz in (0.1, 1.0)]
    assert found == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("code", "gain", "outcome", "counts_per_si"),
    [
        ("HHZ", sensitivity(4e5) + stages(1500), "repaired", 6e8),
        ("HHZ", sensitivity(6e8) + stages(1, digitiser=1), "repaired", 6e8),
        ("HHZ", sensitivity(6e8, "nm/s") + stages(1500), "repaired", 6e8),
        ("HHZ", sensitivity(9e8) + stages(1500), "used", 9e8),
        ("HNZ", response(1e6, **ACCELEROMETER), "repaired", 4e5),
        ("HHZ", response(unit="M/S**2"), "repaired", 6e8),
        ("EHZ", sensitivity(4e8, hz=5), "used", 4e8),
        ("HHZ", sensitivity(1500), "used", 1500),
    ],
)
def test_a_doubtful_gain_is_named_and_used_where_it_is_certain(load, caplog, code, gain, outcome, counts_per_si):
    inventory = load(channel(code, gain))
    assert outcomes(inventory) == [(f"XX.A..{code}", outcome)]
    assert inventory.channels[0].motion == ("acceleration" if code == "HNZ" else "velocity")
    assert inventory.channels[0].counts_per_si == pytest.approx(counts_per_si, rel=0.01)
    assert not inventory.unable_to_pick
    assert f"XX.A..{code} (line 2" in caplog.text


@pytest.mark.parametrize(
    ("channels", "cause"),
    [
        ([channel(gain=sensitivity(6e9) + stages(1500))], "contradicts its stages"),
        ([channel(gain=sensitivity(1500, output="V") + stages(1500, digitiser=0))], "without its digitiser"),
        ([channel(gain=sensitivity(1500) + stages(1500, digitiser=1))], "without its digitiser"),
        ([channel("HNZ", sensitivity(4e5))], "the code of an accelerometer"),
        ([channel("HNZ")], "the code of an accelerometer"),
        ([channel(gain=response(1e6, "M/S**2", **ACCELEROMETER))], "the code of a seismometer"),
        ([channel(gain=response(zeros=(0, 0, 0)))], "the code of a seismometer"),
        ([channel(gain=response(unit="M"))], "flat in neither"),
        ([channel("EHZ", sensitivity(7e4, hz=0.05))], "quoted below"),
        ([channel(place=(-46, 8, 700))], "far from its station's"),
        ([channel(), channel(gain=response(15))], "lines 2 and 3 disagree"),
        ([channel("HHN"), channel("HHE")], "no vertical"),
        ([channel(f"HH{axis}", dip=-35.3, azimuth=90 * (axis == "W")) for axis in "UVW"], "no vertical"),
        ([channel(f"HH{axis}", dip=90) for axis in "123"], "two verticals"),
        ([channel(rate_hz=2000), channel("LHZ", rate_hz=1)], "2000 Hz"),
        ([channel(dates='endDate="2020-03-01T00:00:00"')], "ended 2020-03-01"),
    ],
)
def test_a_station_that_cannot_pick_is_named_with_its_cause(load, caplog, channels, cause):
    inventory = load(*channels)
    assert list(inventory.unable_to_pick) == ["XX.A"]
    assert cause in inventory.unable_to_pick["XX.A"]
    assert cause in caplog.text
    current = [each for each in inventory.channels if each.vertical and each.end_ns > T0_NS]
    assert [each.channel_id for each in current] == ["XX.GOOD..HHZ"]
    assert inventory.stations == {"XX.A", "XX.GOOD"}


@pytest.mark.parametrize("place", [(0, 0, 700), (-12345, -12345, -12345), (46, 8, 123456), (46, 8, -9999)])
def test_a_placeholder_gives_way_to_the_stations_position(load, place):
    inventory = load(channel(place=place))
    assert outcomes(inventory) == [("XX.A..HHZ", "repaired")]
    ours = inventory.channels[0]
    assert (ours.latitude, ours.longitude, ours.elevation_m) == (46, 8, 700)


def test_a_station_at_0_0_far_from_its_network_is_left_out(load):
    assert "position" in load(channel(place=(0, 0, 0)), place=(0, 0, 0)).unable_to_pick["XX.A"]


def test_a_channel_without_dates_has_its_stations(tmp_path):
    old = station("A", channel(gain=response(750)), dates='startDate="2010-01-01" endDate="2026-01-01"')
    (tmp_path / "s").write_text(stationxml(old, station("A", dates='startDate="2026-01-01"')))
    inventory = load_inventory(tmp_path / "s")
    gains = [inventory.at("XX.A..HHZ", time_ns).counts_per_si for time_ns in (T0_NS - 1, T0_NS)]
    assert (gains, inventory.doubts) == (pytest.approx([3e8, 6e8], rel=1e-3), ())


def test_of_overlapping_epochs_the_later_counts_even_if_it_is_left_out(load):
    first = channel(dates='startDate="2010-01-01"')
    inventory = load(first, first, channel(gain=response(750), dates='startDate="2020-01-01"'))
    assert outcomes(inventory) == [("XX.A..HHZ", "repaired")]
    assert inventory.at("XX.A..HHZ", T0_NS).counts_per_si == pytest.approx(3e8, rel=1e-3)
    assert load(first, channel(gain=sensitivity(0), dates='startDate="2020-01-01"')).at("XX.A..HHZ", T0_NS) is None


def test_a_fault_of_the_past_is_not_named_today(load):
    past = channel(gain=sensitivity(0), dates='endDate="2020-01-01"'), channel(dates='startDate="2020-01-01"')
    assert not load(*past).doubts
    assert list(load(*past, span_ns=(0, 1)).unable_to_pick) == ["XX.A"]


@pytest.mark.parametrize("codes", ["ZNE", "312"])
def test_dips_in_sacs_convention_are_repaired(load, codes):
    inventory = load(*(channel(f"HH{code}", dip=dip) for code, dip in zip(codes, (0, 90, 90), strict=True)))
    assert [each.vertical for each in inventory.channels[:3]] == [True, False, False]
    assert {outcome for _, outcome in outcomes(inventory)} == {"repaired"}


def galperin(azimuths=(90, 330, 210)):
    gains = response(), response(-1500), response(750)
    return [channel(f"HH{'UVW'[n]}", gains[n], dip=-35.26, azimuth=azimuths[n]) for n in range(3)]


@pytest.mark.parametrize("azimuths", [(90, 330, 210), (0, 0, 0)])
def test_oblique_components_get_their_axes(load, azimuths):
    inventory = load(*galperin(azimuths))
    assert [each.vertical for each in inventory.channels[:3]] == [False, False, True]
    ups = [each.oblique_axis[2] * math.sqrt(3) for each in inventory.channels[:3]]
    assert (ups, inventory.doubts) == (pytest.approx([1, -1, 1], rel=1e-3), ())


def test_channels_are_written_back_as_they_are_used(load, tmp_path):
    overdamped = response(zeros=(0, 0), poles=(-0.5, -12.0), hz=20)
    dated = 'startDate="2020-01-01T10:00:00.5" endDate="2031-01-01"'
    channels = load(
        *galperin(), channel("EHZ", overdamped, dates=dated), channel("HNZ", response(1e6, **ACCELEROMETER))
    )
    (tmp_path / "copy").write_bytes(stations_xml(map(component_of, channels.channels), "test", T0_NS))
    again = load_inventory(tmp_path / "copy")
    assert (len(again.channels), again.doubts) == (6, ())
    for ours in channels.channels:
        copy = again.at(ours.channel_id, T0_NS)
        for name in ("counts_per_si", "poles_rad_s", "zeros_rad_s", "oblique_axis"):
            assert getattr(copy, name) == pytest.approx(getattr(ours, name))
        for name in ("motion", "vertical", "start_ns", "end_ns", "latitude"):
            assert getattr(copy, name) == getattr(ours, name)


@pytest.mark.parametrize(
    "row",
    [
        "XX,A,,HHZ,46,8,,m/s",
        "XX,A,,HHZ,46",
        "XX,A,,HHZ,46,8,1,500,m/s",
        "XX,A,,HHZ,460,8,6e8,m/s",
        "XX,A,,HNZ,46,8,4e5,m/s",
        "XX,A,,HHZ,46,8,6e8,m/s\nXX,A,,HHZ,46,8,3e8,m/s",
    ],
)
def test_an_odd_row_costs_only_its_own_channel(tmp_path, row):
    (tmp_path / "s").write_text(f"{TABLE}XX,GOOD,,VPB,46,8,10,PERCENT\n{row}\n")
    inventory = load_inventory(tmp_path / "s")
    assert [each.channel_id for each in inventory.channels] == ["XX.GOOD..HNZ"]
    assert " 4" in inventory.unable_to_pick["XX.A"]


def test_a_table_takes_odd_codes(tmp_path):
    (tmp_path / "s").write_text(f"{TABLE},A_1,1,HHZ,46,8,2e3,gal\n")
    assert [each.channel_id for each in load_inventory(tmp_path / "s").channels[1:]] == [".A_1.01.HHZ", ".A_1.1.HHZ"]
    (tmp_path / "s").write_text(f"{TABLE},A_1,1,HHZ,46,8,2e3,gal\n".replace(",", "|"))
    assert [each.channel_id for each in load_inventory(tmp_path / "s").channels[1:]] == [".A_1.1.HHZ"]
