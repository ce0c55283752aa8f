import gzip

import pytest

from eewd.core.errors import InputError
from eewd.engine import Engine
from eewd.ingest.metadata.load import load_inventory
from eewd.recording import saved_event
from eewd.service.setup import load_setup
from tests.ingest.metadata.made_up import channel, pendulum, response, station, stationxml


def setup_of(tmp_path, settings):
    (tmp_path / "stations").mkdir(exist_ok=True)
    for name, described in (("A", channel("EHZ", response(poles=pendulum(2), hz=1))), ("B", channel("HHN"))):
        (tmp_path / "stations" / f"{name}.xml.gz").write_bytes(
            gzip.compress(stationxml(station(name, described)).encode())
        )
    (tmp_path / "eewd.toml").write_text(f'state_dir = "state"\n{settings}')
    return load_setup(tmp_path / "eewd.toml")


def test_a_saved_event_holds_several_files_of_metadata_as_one(tmp_path):
    setup = setup_of(tmp_path, 'stations = ["stations/A.*", "stations/B.xml.gz"]')
    saved_event.begin(tmp_path / "event", setup.saving)
    assert load_inventory(tmp_path / "event" / "stations.xml").channels == setup.inventory.channels


def test_a_saved_event_holds_one_compressed_file_unpacked(tmp_path):
    saved_event.begin(tmp_path / "event", setup_of(tmp_path, 'stations = "stations/A.xml.gz"').saving)
    packed = (tmp_path / "stations" / "A.xml.gz").read_bytes()
    assert (tmp_path / "event" / "stations.xml").read_bytes() == gzip.decompress(packed)


def test_a_station_that_cannot_pick_is_a_suspect_until_it_is_excluded(tmp_path):
    setup = setup_of(tmp_path, 'stations = "stations"')
    engine = Engine(setup.inventory, setup.config, setup.profile, "replay")
    assert list(engine.suspect_stations) == ["XX.B"]
    setup = setup_of(tmp_path, 'stations = "stations"\nexclude_stations = ["xx.b"]')
    engine.reconfigure(setup.inventory, setup.config, setup.profile)
    assert not engine.suspect_stations


@pytest.mark.parametrize("value", ["[]", "5", '["a", 5]'])
def test_stations_must_be_paths(tmp_path, value):
    with pytest.raises(InputError, match=r"`stations`.*: give a path in quotes"):
        setup_of(tmp_path, f"stations = {value}")
