"""`eewd init` against a station service and SeedLink servers on loopback."""

import re

import obspy
import pytest
from click.testing import CliRunner
from obspy.core.inventory import Channel, InstrumentSensitivity, Network, Response, Station
from obspy.io.stationxml.core import validate_stationxml

from eewd.cli.main import main
from eewd.offline.init import discovery, listening, network_files
from eewd.service.setup import load_setup
from tests.offline.fetch.fdsn_server import FdsnServer
from tests.offline.init.seedlink_server import ListingServer
from tests.support.waiting import free_port

PLACE = ["--place", "40.85", "14.27"]
POSITIONS = {"A": (40.9, 14.2), "B": (40.7, 14.6), "C": (41.1, 14.4), "D": (41.0, 13.95), "E": (40.9, 14.9)}
POSITIONS |= {"STALE": (40.8, 14.4), "ABSENT": (41.2, 14.2), "FAR": (45.0, 9.0)}
CARRIED = [f"IV.{name}..HN{axis}" for name in "ABCDE" for axis in "ZNE"]
AGES_S = dict.fromkeys([*CARRIED, "IV.FAR..HNZ", "IV.A..LOG", "XX.OTHER..HNZ"], 3) | {"IV.STALE..HNZ": 86_400}
SHAKE = ["AM.R1234.00.EHZ", "AM.R1234.00.ENE", "AM.R1234.00.ENN", "AM.R1234.00.ENZ"]


def station(name, position, codes, location=""):
    def channel(code):
        gain, units = (4e5, "m/s**2") if code[1] == "N" else (4e8, "m/s")
        response = Response(instrument_sensitivity=InstrumentSensitivity(gain, 5, units, "count"))
        return Channel(code, location, *position, 0, 0, sample_rate=100, response=response)

    return Station(name, *position, 0, channels=list(map(channel, codes)))


@pytest.fixture
def centre(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    stations = [station(name, position, ["HNZ", "HNN", "HNE", "HHZ"]) for name, position in POSITIONS.items()]
    shake = station("R1234", (46.5, 7.5), [each[-3:] for each in SHAKE], "00")
    with FdsnServer(obspy.Inventory([Network("IV", stations), Network("AM", [shake])], "test"), None, None) as server:
        yield server


@pytest.fixture
def init(tmp_path):
    def run(*arguments):
        result = CliRunner().invoke(main, ["init", str(tmp_path / "net"), *arguments], catch_exceptions=False)
        result.setup = load_setup(tmp_path / "net" / "eewd.toml") if result.exit_code == 0 else None
        return result

    return run


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(network_files, "coverage_png", lambda coverage, basis: basis.encode())


@pytest.mark.parametrize("version", [3, 4])
def test_a_network_gets_the_channels_that_are_described_and_carried(centre, init, tmp_path, monkeypatch, version):
    monkeypatch.setattr(discovery, "_CHANNELS_A_REQUEST", 10)
    centre.mishaps["station"] = [None, 413]
    with ListingServer(AGES_S, CARRIED, v3_only=version == 3) as server:
        result = init(*PLACE, "--data-centre", centre.url, "--seedlink", server.address)
    config = result.setup.config
    assert result.setup.channel_ids == set(CARRIED)
    assert ([link.address for link in config.seedlink], config.min_stations) == ([server.address], 4)
    assert (config.sites[0].latitude, config.sites[0].longitude) == (40.85, 14.27)
    assert config.bind_topics
    assert validate_stationxml(str(config.stations))[0]
    assert "Left out, since no server has their current data: IV.ABSENT, IV.STALE." in result.stdout
    assert float(re.search(r"latency is (\S+) s, with records 2.0 s long", result.stdout)[1]) >= 3
    assert "with a blind zone of" in result.stdout
    assert (tmp_path / "net" / "coverage.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("version", [3, 4])
def test_servers_share_the_stations_and_one_without_a_list_gets_the_rest(centre, init, undrawn, monkeypatch, version):
    monkeypatch.setattr(listening, "LISTEN_S", 0.1)
    with (
        ListingServer({}, [], lists=False, v3_only=version == 3) as secretive,
        ListingServer(dict.fromkeys(CARRIED[:6], 0), []) as listing,
    ):
        result = init(
            *PLACE, "--data-centre", centre.url, "--seedlink", secretive.address, "--seedlink", listing.address
        )
    assert {link.address: link.stations for link in result.setup.config.seedlink} == {
        listing.address: ("IV.A", "IV.B"),
        secretive.address: ("IV.ABSENT", "IV.C", "IV.D", "IV.E", "IV.STALE"),
    }
    assert "No data came. The figures below assume" in result.stdout


def test_stations_too_late_to_alert_give_no_figures(centre, init, tmp_path):
    with ListingServer(AGES_S, CARRIED, transport_s=600) as server:
        result = init(*PLACE, "--data-centre", centre.url, "--seedlink", server.address)
    assert "Too late or misdated, and so in the metadata but not in the figures: IV.A" in result.stdout
    assert "so there is no map" in result.stdout
    assert not (tmp_path / "net" / "coverage.png").exists()


def test_three_stations_are_all_needed(centre, init, undrawn):
    with ListingServer(dict.fromkeys(CARRIED[:9], 0), CARRIED) as server:
        result = init(*PLACE, "--data-centre", centre.url, "--seedlink", server.address)
    assert result.setup.stations_needed == 3


@pytest.mark.parametrize(
    ("registered", "position", "gain"), [(False, (40.85, 14.27), 3.9965e8), (True, (46.5, 7.5), 4e8)]
)
def test_a_shake_is_asked_for_its_codes(centre, init, undrawn, registered, position, gain):
    with ListingServer(dict.fromkeys([*SHAKE, "AM.R1234.00.HDF"], 1), SHAKE, v3_only=True) as shake:
        result = init("--shake", shake.address, *(["--data-centre", centre.url] if registered else PLACE))
    geophone = next(each for each in result.setup.inventory.channels if each.channel_id == SHAKE[0])
    assert (result.setup.channel_ids, result.setup.onsite_only) == (set(SHAKE), True)
    assert (geophone.latitude, geophone.longitude, geophone.counts_per_si) == pytest.approx((*position, gain))
    assert ("nominal" in result.stdout) != registered
    config_file = result.setup.config_file
    config_file.write_text(re.sub(r"^#(?=\S)", "", config_file.read_text(), flags=re.M))
    assert load_setup(config_file).config.datacast[0].station == "AM.R1234"


def test_what_goes_wrong_is_named_and_nothing_is_written(centre, init, tmp_path):
    network = ["--data-centre", centre.url, "--seedlink"]
    with (
        ListingServer(AGES_S, []) as server,
        ListingServer({"IV.FAR..HNZ": 0, "AM.R1..EHZ": 0, "AM.R2..EHZ": 0}, []) as other,
    ):
        for arguments, words in (
            (PLACE, "Give --place, --data-centre and --seedlink"),
            (["--shake", server.address], "Give the Shake's --place"),
            ([*PLACE, *network, "seedlink://127.0.0.1"], "is no host and port"),
            ([*PLACE, *network, f"127.0.0.1:{free_port()}"], "Connection refused"),
            ([*PLACE, "--data-centre", f"{centre.url}/wrong", "--seedlink", server.address], "HTTP 404"),
            (["--place", "-40", "-14", *network, server.address], "widen --radius-km"),
            ([*PLACE, *network, other.address], "No server carries current data of IV.A"),
            ([*PLACE, "--shake", server.address], "lists no geophone"),
            ([*PLACE, "--shake", other.address], "is no Shake"),
        ):
            assert words in init(*arguments).stderr
            assert not (tmp_path / "net").exists()
        (tmp_path / "net").mkdir()
        (tmp_path / "net" / "eewd.toml").write_text("mine")
        assert "overwrites nothing" in init(*PLACE, *network, server.address).stderr
