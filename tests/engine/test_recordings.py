"""The main job, on whole earthquakes: every one above M5.5 that a dense network recorded unclipped."""

import pytest

from eewd.core.geo import distance_km
from tests.engine.rig import run


@pytest.mark.parametrize(
    ("name", "end_s"),
    [
        ("2019-ridgecrest-m7.1", 50),
        ("2022-guanshan-m6.5", 40),
        ("2023-pazarcik-m7.8", 140),
        ("2017-bodrum-m6.6", 50),
        ("2021-shoufeng-m5.8", 25),
        ("2009-laquila-m6.1", 40),
        ("2016-christchurch-m5.7", 25),
        ("2016-meinong-m6.4", 40),
        ("simulated-main-shock", 50),
        ("simulated-moderate", 25),
    ],
)
def test_a_large_earthquake_alerts_once_with_an_evolving_length(recording, name, end_s):
    case = recording(name).between(-15, end_s)
    alert = run(case).alert
    assert case.distance_km(alert[-1].origin) < 20
    assert alert[-1].magnitude.value == pytest.approx(case.magnitude, abs=0.4)
    assert len({message.rupture.length_km for message in alert}) > 5
    assert all(each.rupture.low_km < each.rupture.length_km < each.rupture.high_km for each in alert)


@pytest.mark.parametrize("name", ["2019-ridgecrest-m7.1", "2009-laquila-m6.1", "simulated-moderate"])
def test_the_epicentre_does_not_depend_on_the_length_of_the_packets(recording, name):
    one, other = (run(recording(name).between(-30, 20), packet_s).alert[-1].origin for packet_s in (1.0, 0.25))
    assert distance_km(one.latitude, one.longitude, other.latitude, other.longitude) < 2


@pytest.mark.parametrize("name", ["2016-porangahau-m5.6", "simulated-offshore"])
def test_an_offshore_earthquake_recovers_from_a_chance_first_pick(recording, name):
    case = recording(name).between(-30, 45)
    assert case.distance_km(run(case).alert[-1].origin) < 50


@pytest.mark.parametrize(
    "name",
    [
        "2010-corinth-microearthquake",
        "2011-fiji-m7.3-teleseism",
        "2012-ghana-quiet-hour",
        "2016-central-italy-microseismicity",
        "2023-flegrei-swarm",
        "simulated-microearthquake",
    ],
)
def test_nothing_alerts_on_a_quiet_recording(recording, name):
    found = run(recording(name), packet_s=5)
    assert found.engine.pick_count
    assert not found.alerts
    assert not found.engine.take_onsite()
