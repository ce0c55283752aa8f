import math

import pytest

from eewd.core.geo import unproject
from eewd.network.location.travel_times import TravelTimes
from eewd.offline.init.coverage import MEASURING_S, StationDelay, coverage_of, describe

TIMES = TravelTimes([(0, 6.0)], 2.0)


def coverage(place, latencies_s, needed=4):
    """Of stations 10, 20, 30... km east of the place."""
    stations = [StationDelay(*unproject(*place, 10 * n, 0), each) for n, each in enumerate(latencies_s, 1)]
    return coverage_of(stations, needed, place, 60, TIMES)


@pytest.mark.parametrize("place", [(35, -117), (-17, 179.9), (89.9, 0)])
def test_the_alert_waits_for_the_fourth_stations_data_and_s_spreads_meanwhile(place):
    found = coverage(place, [2] * 5)
    alert_s = math.hypot(40, 10) / 6 + 2 + MEASURING_S
    assert found.alert_s[60, 60] == pytest.approx(alert_s, abs=0.05)
    assert found.blind_km[60, 60] == pytest.approx(math.sqrt((3 * alert_s) ** 2 - 10**2), abs=0.3)
    assert found.warning_s[60, 60] == pytest.approx(10 / 3 - alert_s, abs=0.05)
    assert found.warning_s[60, -1] > 10 > 2 > found.warning_s[60, 0] > 0  # behind the stations, and away from them


def test_a_slow_station_is_overtaken_by_a_farther_one():
    assert coverage((0, 0), [9, 2, 2, 2, 2]).alert_s[60, 60] == pytest.approx(math.hypot(50, 10) / 6 + 2.5, abs=0.05)


def test_a_network_that_warns_nobody_says_so():
    assert "no warning of any earthquake" in describe(coverage((0, 0), [25] * 4))[-1]
    assert "km away would give it none" in describe(coverage((0, 0), [1], needed=1))[-1]
