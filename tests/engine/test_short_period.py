"""Networks of geophones size an earthquake as flat sensors do, and say where they cannot."""

from functools import cache

import pytest

from tests.engine.rig import run
from tests.station.geophones import SENSORS, case_through


@pytest.fixture(scope="module")
def original(recording):
    @cache
    def load(name):
        case = recording(name).between(-20, 22)
        return case, run(case)

    return load


def final(found):
    return max(found.events, key=lambda event: event[-1].magnitude.value)[-1].magnitude


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("name", ["2020-irpinia-m2.9", "2019-pleasant-hill-m4.5", "simulated-small"])
def test_a_small_or_moderate_earthquake_keeps_its_magnitude(original, name, sensor):
    case, flat = original(name)
    found = run(case_through(sensor, case))
    assert final(found).value == pytest.approx(final(flat).value, abs=0.25)
    assert not final(found).lower_bound
    assert len(found.alerts) == len(flat.alerts)


@pytest.mark.parametrize("sensor", ["4.5 Hz", "Shake"])
@pytest.mark.parametrize("name", ["2009-laquila-m6.1", "simulated-moderate"])
def test_a_large_earthquake_alerts_as_soon_and_is_a_lower_bound(original, name, sensor):
    case, flat = original(name)
    found = run(case_through(sensor, case))
    assert found.alert[0].data_time == flat.alert[0].data_time
    assert final(found).lower_bound
    assert 5.4 < final(found).value < final(flat).value + 0.2


def test_a_gap_in_the_shaking_does_not_ring_into_a_large_earthquake(original):
    case, flat = original("simulated-small")
    geophones = case_through("4.5 Hz", case)
    found = run(geophones.changed(lambda trace: [geophones.part(trace, -99, 4.5), geophones.part(trace, 5, 99)]))
    assert max(message.magnitude.value for message in found.messages) < final(flat).value + 0.4
