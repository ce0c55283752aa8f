"""On-site alerts in a network, and from geophones."""

from dataclasses import replace

import numpy as np
import pytest

from eewd.core.inventory import Inventory, station_of
from eewd.core.times import to_ns
from tests.engine.rig import cut, grid, new_engine, play, run, simulated
from tests.station.geophones import case_through


@pytest.fixture(scope="module")
def town():
    verticals = Inventory(each for each in grid(3, 3, 2).channels if each.vertical)
    return simulated(verticals, -1.0, duration_s=10).between(-15, 10)


def shaken(case, envelope, stations, seed=0):
    """Each station 0.3 s after the last."""
    random = np.random.default_rng(seed)

    def shake(trace):
        after_s = case.seconds(trace) - 0.3 * stations.index(station_of(trace.channel_id))
        waves = np.convolve(random.normal(0, 1e5, len(after_s)), np.ones(3) / 2, "same")
        return trace.counts + waves * (after_s > 0) * envelope(np.abs(after_s))

    return case.changed(shake, stations)


def dying(after_s):
    return np.exp(-after_s / 1.5)


def growing(after_s):
    return np.minimum(0.01 + after_s**3 / 30, 1)


def alone(case, station):
    return case.changed(lambda trace: [trace] * (station_of(trace.channel_id) == station))


def alerted(case):
    return {alert.station for alert in run(case).engine.take_onsite()}


def test_a_lone_station_alerts_on_shaking_that_grows_and_seldom_on_a_burst(town):
    station = town.nearest()[0]
    assert alerted(shaken(alone(town, station), growing, [station])) == {station}
    assert sum(bool(alerted(shaken(alone(town, station), dying, [station], seed))) for seed in range(20)) <= 2


def test_quiet_neighbours_stop_an_alert(town):
    assert not alerted(shaken(town, growing, town.nearest()[:1]))


def test_neighbours_that_send_nothing_do_not(town):
    station = town.nearest()[0]
    stalled = town.changed(lambda trace: [town.part(trace, -99, -1)], town.nearest()[1:])
    assert alerted(shaken(stalled, growing, [station])) == {station}


def test_shaking_neighbours_vouch_for_a_wave_that_is_strongest_at_once(town):
    station, *others = town.nearest()
    earlier = replace(town, origin_ns=town.origin_ns - to_ns(3))
    around = replace(shaken(earlier, growing, others[:5]), origin_ns=town.origin_ns)
    assert station not in alerted(shaken(alone(town, station), dying, [station]))
    assert station in alerted(shaken(around, dying, [station]))


def test_a_station_that_is_left_out_raises_none():
    network = grid(3, 3, 15)
    first = simulated(network, 3.8, duration_s=25).between(-12, 25)
    station = first.nearest()[1]
    engine = new_engine(network)
    play(engine, cut(first.changed(lambda trace: trace.counts * 100, [station]).traces, 1.0))
    assert list(engine.suspect_stations) == [station]
    engine.take_onsite()
    second = simulated(network, 6.5, after_s=300, duration_s=10).between(-12, 10)
    play(engine, cut(second.changed(lambda trace: trace.counts * 100, [station]).traces, 1.0))
    assert {alert.station for alert in engine.take_onsite()} == set(first.nearest()) - {station}


@pytest.mark.parametrize("name", ["2022-guanshan-m6.5", "simulated-main-shock"])
def test_shakes_give_most_of_the_alerts_that_accelerometers_do(recording, name):
    case = recording(name).between(-15, 15).changed(lambda trace: [trace] * trace.channel_id.endswith("Z"))
    flat = alerted(case)
    assert len(flat) >= 8
    assert len(flat & alerted(case_through("Shake", case))) >= 0.85 * len(flat)
