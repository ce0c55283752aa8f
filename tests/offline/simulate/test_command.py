import json

import pytest
from click.testing import CliRunner
from obspy import read, read_inventory
from obspy.io.stationxml.core import validate_stationxml

from eewd.cli.main import main
from eewd.config.load import load_config
from eewd.core.geo import distance_km
from eewd.engine import Engine
from eewd.ingest.metadata.load import load_inventory
from eewd.offline.replay import open_recording, replay
from eewd.offline.simulate.scenarios import load_scenario, write_scenario

STATIONS = """network,station,channel,latitude,longitude,sensitivity,units,low_corner_hz,start,end
XX,TOWN,HNZ HNN HNE,46.6,7.3,2140,gal,,2020-01-01,
AM,R1234,EHZ,46.5,7.5,4e8,m/s,0.7,2021-01-01,
XX,LONGNAME,HNZ,46.4,7.2,1,gal,,2021-01-01,
XX,CLOSED,HNZ,46.4,7.4,2140,gal,,2010-01-01,2015-01-01
XX,FAR,HNZ,56,7,2140,gal,,2020-01-01,
"""


@pytest.fixture
def simulate(tmp_path):
    (tmp_path / "stations.csv").write_text(STATIONS)

    def run(*arguments):
        own = ["--stations", str(tmp_path / "stations.csv"), "--magnitude", "6", "--epicentre", "46.5", "7.3"]
        return CliRunner().invoke(main, ["simulate", str(tmp_path / "out"), *own, *arguments], catch_exceptions=False)

    return run


def test_a_scenario_replays_as_its_earthquake(tmp_path):
    write_scenario("lushan-like", tmp_path)
    recording, config = open_recording(tmp_path), load_config(tmp_path / "eewd.toml")
    engine = Engine(recording.inventory, config, config.load_profile(), "replay")
    first = next(message for messages in replay(recording, engine, 1.0) for message in messages if message.alert)
    assert config.profile == "sichuan-yunnan"
    assert distance_km(first.origin.latitude, first.origin.longitude, 30.3, 103.0) < 20


def test_the_wenchuan_scenario_is_a_long_unilateral_rupture():
    earthquake = load_scenario("wenchuan-like").earthquake
    assert earthquake.rupture_length_km == 300
    assert earthquake.forward_share < 0.2


def test_the_users_network_is_simulated_and_labelled(simulate, tmp_path):
    result, folder = simulate("--length-km", "30", "--sensor-fault", "gap"), tmp_path / "out"
    event = json.loads((folder / "event.json").read_text())
    assert "SYNTHETIC" in result.stdout
    assert "eewd replay" in result.stdout
    assert "over 300 km from the fault: 1" in result.stdout
    assert (event["synthetic"], event["magnitude"], event["rupture_length_km"]) == (True, 6, 30)
    assert "gap" in event["notes"]
    assert validate_stationxml(str(folder / "stations.xml"))[0]
    assert "SYNTHETIC" in read_inventory(folder / "stations.xml").source
    assert open_recording(folder).stations == {"XX.TOWN", "AM.R1234", "XX.LONGNAME"}
    assert read(folder / "waveforms" / "XX.TOWN..HNZ.mseed")[0].stats.sampling_rate == 100
    geophone = load_inventory(folder / "stations.xml").at("AM.R1234..EHZ", 0)
    assert (geophone.motion, geophone.counts_per_si, geophone.low_corner_hz) == ("velocity", 4e8, pytest.approx(0.7))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--epicentre", "7.3", "46.5"], "latitude comes first"),
        (["--magnitude", "nan"], "not a number"),
        (["--scenario", "../recipes"], "lushan-like"),
        (["--sensor-fault", "gain"] * 4, "a station each"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing(simulate, tmp_path, arguments, words):
    result = simulate(*arguments)
    assert result.exit_code
    assert words in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_folder_with_files_in_it_is_left_alone(simulate, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "event.json").write_text("mine")
    assert "overwrites nothing" in simulate().stderr
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["mine"]


def test_what_a_killed_run_left_is_not_taken_for_whole(simulate, tmp_path):
    (tmp_path / "out" / ".unfinished" / "waveforms").mkdir(parents=True)
    assert "unfinished" in simulate().stderr
    assert (tmp_path / "out" / ".unfinished").exists()
