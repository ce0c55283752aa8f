import math

import obspy
import pytest

from eewd.core.errors import InputError
from eewd.core.inventory import Channel
from eewd.ingest.metadata.load import load_inventory
from eewd.ingest.metadata.units import parse_units
from tests.ingest.records import T0_NS

HEADER = "network,station,location,channel,latitude,longitude,sensitivity,units"


def overall(value=1000, units="m/s"):
    name = f"<InputUnits><Name>{units}</Name></InputUnits>"
    return f"<InstrumentSensitivity><Value>{value}</Value>{name}</InstrumentSensitivity>"


def channel(code="HHZ", dip=-90, response=None, attributes="", rate_hz=100):
    return (
        f'<Channel code="{code}" locationCode="" {attributes}>{"" if dip is None else f"<Dip>{dip}</Dip>"}'
        f"<SampleRate>{rate_hz}</SampleRate>"
        f"<Response>{overall() if response is None else response}</Response></Channel>"
    )


def stationxml(*channels, prologue='<?xml version="1.0" encoding="UTF-8"?>', site="Düzce"):
    return (
        f'{prologue}<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1"><Network code="XX"><Station code="A">'
        f"<Latitude>10.5</Latitude><Longitude>200</Longitude><Elevation>7</Elevation><Site><Name>{site}</Name></Site>"
        f"{''.join(channels)}</Station></Network></FDSNStationXML>"
    )


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "stations").write_bytes(text.encode(encoding))
        return load_inventory(tmp_path / "stations")

    return load


def test_every_recording_reads_as_obspy_reads_it(shared):
    for path in sorted(shared.glob("recordings/*/stations.xml")):
        ours = iter(load_inventory(path).channels)
        for network in obspy.read_inventory(path, format="STATIONXML"):
            for station in network:
                for theirs in station:
                    epoch, sensitivity = next(ours), theirs.response.instrument_sensitivity
                    assert epoch.channel_id == f"{network.code}.{station.code}.{theirs.location_code}.{theirs.code}"
                    assert (epoch.latitude, epoch.longitude) == (theirs.latitude, theirs.longitude)
                    assert epoch.elevation_m == theirs.elevation
                    if epoch.low_corner_hz < sensitivity.frequency / 3:
                        assert epoch.counts_per_si == abs(sensitivity.value)
                    else:
                        (flat,) = abs(theirs.response.get_evalresp_response_for_frequencies([5.0], "DEF"))
                        assert epoch.counts_per_si == pytest.approx(flat, rel=0.05)
                    assert (epoch.motion == "velocity") == (sensitivity.input_units.upper() == "M/S")
                    assert epoch.vertical == (theirs.code[-1] == "Z" if theirs.dip is None else abs(theirs.dip) == 90)
                    assert theirs.start_date is None or epoch.start_ns == theirs.start_date.ns
        assert next(ours, None) is None


@pytest.mark.parametrize(
    ("name", "motion", "size"),
    [
        *((name, "velocity", 1) for name in ("M/S", "m / sec", "meters per second", "m s^-1", "counts/(m/s)")),
        *((name, "acceleration", 1) for name in ("M/S**2", "m/s/s", "m/s^2", "m/s²", "M/S2", "m.s-2")),
        ("nm/s", "velocity", 1e-9),
        ("MM/S", "velocity", 1e-3),
        ("µm/s", "velocity", 1e-6),
        ("cm/s/s", "acceleration", 1e-2),
        ("Gal", "acceleration", 1e-2),
        ("mGal", "acceleration", 1e-5),
        ("g", "acceleration", 9.80665),
        ("mg", "acceleration", 9.80665e-3),
    ],
)
def test_units(name, motion, size):
    assert parse_units(name) == (motion, pytest.approx(size))


@pytest.mark.parametrize("name", ["M", "V", "Pa", "rad/s", "counts", ""])
def test_other_units_are_not_ground_motion(name):
    assert parse_units(name) is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_stationxml_in_any_encoding_whatever_it_declares(load, encoding):
    inventory = load("\r\n" + stationxml(channel(response=overall(2, "nm/s"))), encoding)
    assert inventory.channels == (Channel("XX.A..HHZ", 10.5, -160, 7, "velocity", pytest.approx(2e9), True),)


def test_the_gain_follows_data_time_and_a_closed_epoch_ends(load):
    inventory = load(
        stationxml(
            channel(attributes='startDate="2020-01-01T00:00:00" endDate="2025-01-01T00:00:00"'),
            channel(attributes='startDate="2026-01-01T00:00:00Z" endDate="2599-12-31T23:59:59"', response=overall(4)),
        )
    )
    day_ns = 86_400 * 10**9
    assert inventory.at("XX.A..HHZ", T0_NS - 400 * day_ns).counts_per_si == 1000
    assert inventory.at("XX.A..HHZ", T0_NS - 1) is None
    assert inventory.at("XX.A..HHZ", T0_NS).counts_per_si == 4


@pytest.mark.parametrize(
    ("dips", "vertical"),
    [({"HH1": 90, "HHZ": 0}, "HH1"), ({"HHZ": None, "HHE": None}, "HHZ"), ({"HHZ": 0, "HHE": 0}, "HHZ")],
)
def test_the_vertical_is_found_by_dip_and_else_by_name(load, dips, vertical):
    inventory = load(stationxml(*(channel(code, dip) for code, dip in dips.items())))
    assert [epoch.channel_id for epoch in inventory.channels if epoch.vertical] == [f"XX.A..{vertical}"]


def test_stages_give_the_sensitivity_and_the_corner_of_a_short_period_sensor(load):
    corner = math.tau * 4.5 / math.sqrt(2)
    roots = [("Zero", 0, 0), ("Zero", 0, 0), ("Pole", -corner, corner), ("Pole", -corner, -corner), ("Pole", -900, 0)]
    response = (
        "<Stage><PolesZeros><InputUnits><Name>M/S</Name></InputUnits>"
        "<PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>"
        + "".join(f"<{tag}><Real>{x}</Real><Imaginary>{y}</Imaginary></{tag}>" for tag, x, y in roots)
        + "</PolesZeros><StageGain><Value>-30</Value></StageGain></Stage>"
        "<Stage><StageGain><Value>1e6</Value></StageGain></Stage>"
    )
    (epoch,) = load(stationxml(channel("EHZ", response=response))).channels
    assert (epoch.counts_per_si, epoch.low_corner_hz) == (3e7, pytest.approx(4.5))


def test_broken_channels_are_named_and_those_of_other_kinds_are_passed_over(load, caplog):
    others = channel("HMZ"), channel("LHZ", rate_hz=1), channel("HDF", response=overall(units="Pa"))
    broken = channel("HNZ", response=""), channel("BHZ", response=overall(units="V"))
    inventory = load(stationxml(channel(), *others, *broken))
    assert [epoch.channel_id for epoch in inventory.channels] == ["XX.A..HHZ"]
    assert len(caplog.messages) == 2
    assert "no sensitivity: XX.A..HNZ" in caplog.messages[0]
    assert "'V'" in caplog.messages[1]


def test_entities_are_not_expanded(load, tmp_path):
    (tmp_path / "gain").write_text("5")
    prologue = f'<!DOCTYPE x [<!ENTITY gain SYSTEM "{(tmp_path / "gain").as_uri()}">]>'
    with pytest.raises(InputError, match="no sensitivity"):
        load(stationxml(channel(response=overall("&gain;")), prologue=prologue))


def test_a_table_of_sensors_and_devices(load):
    inventory = load(
        f"{HEADER},low_corner_hz,device_id,vertical_axis\n"
        "AM,r1234,0,EHZ,46.5,7.5,3.996e8,m/s,0.7\n"
        "XX,B,,HNZ HNE,46,7,-200,gal\n"
        "MX,OE1,,,16,-98,,,,001,X\n"
    )
    assert inventory.channels[0] == Channel("AM.R1234.00.EHZ", 46.5, 7.5, 0, "velocity", 3.996e8, True, 0.7)
    assert [(epoch.channel_id, epoch.counts_per_si, epoch.vertical) for epoch in inventory.channels[1:]] == [
        ("XX.B..HNZ", 20_000, True),
        ("XX.B..HNE", 20_000, False),
        ("MX.OE1..HNZ", 100, True),
        ("MX.OE1..HN1", 100, False),
        ("MX.OE1..HN2", 100, False),
    ]


def test_the_text_format_of_the_fdsn_station_service(load):
    inventory = load(
        "#Network | Station | Location | Channel | Latitude | Longitude | Elevation | Depth | Azimuth | Dip"
        " | SensorDescription | Scale | ScaleFreq | ScaleUnits | SampleRate | StartTime | EndTime\n"
        "XX|A|--|HN3|1.5|2.5|30|0|0|-90|Sensor, 2 g|4.2E5|1|M/S**2|100|2026-01-01T00:00:00|\n"
        "XX|A|--|LKO|1.5|2.5|30|0|0|0|Thermometer|1|1|C|1|2026-01-01T00:00:00|\n"
    )
    assert inventory.channels == (Channel("XX.A..HN3", 1.5, 2.5, 30, "acceleration", 4.2e5, True, 0, T0_NS),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", "is empty"),
        (stationxml(channel())[:-30], "not well-formed XML"),
        ("<html><body>Error 404</body></html>", "holds <html>"),
        (stationxml(), "no usable channel.*level=response"),
        (stationxml(channel("HHE", 0)), "no vertical channel"),
        (HEADER, "add a row"),
        (f"{HEADER}\nXX,A,,HHZ,120,30,1,m/s", "line 2: latitude '120' is outside"),
        (f"{HEADER}\nXX,A,,HHZ,1,2,0,m/s", "line 2: sensitivity '0' is zero"),
        (f"{HEADER}\nXX,A,,HHZ,1,2,1,volt", "line 2: units 'volt'"),
        (f"{HEADER}\nXX,A B,,HHZ,1,2,1,g", "line 2: 'XX.A B..HHZ' is not a channel"),
        (f"{HEADER}\nXX,A,,HHZ,1,2,1,g\nXX,A,,HHZ,1,2,2,g", "lines 2 and 3 disagree"),
        (f"{HEADER},device_id\nXX,A,,,1,2,,,7", "line 2: vertical_axis is missing"),
        (f"{HEADER},device_id,vertical_axis\nXX,A,,,1,2,,,7,x\nXX,B,,,1,2,,,07,x", "lines 2 and 3 .* same device"),
    ],
)
def test_unusable_metadata_gets_its_cause(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
