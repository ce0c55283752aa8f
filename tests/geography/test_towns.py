import numpy as np
import pytest

from eewd.config.model import Config
from eewd.core.inventory import Inventory
from eewd.engine import Engine
from eewd.formats.text import Timeline, summary
from eewd.geography import gazetteer
from eewd.geography.towns import place_name, towns_around
from tests.support.messages import event


@pytest.mark.parametrize(
    ("latitude", "longitude", "name"),
    [
        (35.77, -117.599, "18 km NNE of Ridgecrest, US"),  # and not the village of Searles Valley, as near
        (37.21, 37.01, "37 km WNW of Gaziantep, TR"),  # and not the village that is 3 km away
        (-19.6, -70.8, "96 km NW of Iquique, CL"),
        (-16.6, -179.9, "81 km ESE of Labasa, FJ"),  # across the date line
        (37.585, 36.926, "Kahramanmaraş, TR"),
        (-60, -140, None),
        (90, 0, None),
    ],
)
def test_an_epicentre_is_named_by_a_town_that_people_know(latitude, longitude, name):
    assert place_name(latitude, longitude) == name


def test_a_map_gets_its_cities_first_and_the_small_towns_beside_the_network():
    towns = towns_around(35.7, -117.6, 0.5, 10)
    assert towns["names"][0] == "Los Angeles"
    assert {"Ridgecrest", "Inyokern", "Las Vegas"} <= set(towns["names"])
    assert len(towns["names"]) < 2500
    assert np.ptp(towns_around(-16.6, 179.9, 1, 10)["longitudes"]) < 60
    assert towns_around(-60, -140, 1, 10)["names"] == []


def test_the_cache_is_read_again_mended_and_done_without(tmp_path, monkeypatch):
    towns, readings = gazetteer.load_gazetteer(), []
    monkeypatch.setattr(gazetteer, "_from_package", lambda: readings.append(1) or towns)
    gazetteer.cached_in(tmp_path)
    assert all(map(np.array_equal, gazetteer.cached_in(tmp_path), towns))
    assert len(readings) == 1
    (cache,) = tmp_path.iterdir()
    whole = cache.read_bytes()
    for damaged in (b"", whole[:100_000], whole[:500] + bytes(4096) + whole[4596:]):
        cache.write_bytes(damaged)
        assert gazetteer.cached_in(tmp_path) is towns
        assert cache.stat().st_size == len(whole)
    assert gazetteer.cached_in(cache / "no folder") is towns


def test_the_timeline_names_the_place_and_again_if_it_has_moved():
    first = event("a", 1, "new").model_copy(update={"place": "9 km E of Maipú, CL"})
    last = event("a", 2, "final").model_copy(update={"place": "Santiago, CL"})
    timeline = Timeline()
    assert "9 km E of Maipú, CL, estimated origin" in timeline.lines(first)
    assert timeline.lines(last).endswith("Final epicentre: Santiago, CL")
    assert "Santiago, CL" in summary(last)


def test_the_towns_are_read_in_the_warm_up_and_not_at_the_first_alert():
    config = Config.model_validate({})
    place_name.cache_clear()
    gazetteer.load_gazetteer.cache_clear()
    Engine(Inventory([]), config, config.load_profile(), "live").warm_up()
    assert gazetteer.load_gazetteer.cache_info().currsize == 1
