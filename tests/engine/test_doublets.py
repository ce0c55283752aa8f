"""Earthquakes in each other's waves."""

import json
from datetime import datetime
from functools import cache

import numpy as np
import pytest

from benchmarks.doublets import doublet, judge
from eewd.core.geo import distance_km
from eewd.core.inventory import Inventory
from eewd.core.observations import Pick, PickVerdict, PWindowUpdate
from eewd.core.times import SECOND_NS, from_datetime, to_ns
from tests.engine.rig import Run, cut, grid, new_engine, run, simulated
from tests.engine.telemetry import delayed, play_out, rescheduled, stalled

RIDGECREST = "2019-ridgecrest-m7.1"


@pytest.fixture(scope="module")
def alone(recording):
    @cache
    def load(name):
        end_s, station_count = (130, 40) if "pazarcik" in name else (45, 12)
        case = recording(name).between(-30, end_s)
        case = case.changed(lambda _: [], case.nearest()[station_count:])
        return case, run(case)

    return load


def with_foreshock(case, gap_s, scale):
    return case.changed(lambda trace: [doublet(trace, gap_s, scale)])


@pytest.mark.parametrize(
    ("name", "gap_s", "scale"),
    [
        (RIDGECREST, 25, 0.3),
        (RIDGECREST, 13, 0.1),
        ("2023-pazarcik-m7.8", 20, 0.05),
        ("2009-laquila-m6.1", 8, 0.1),
        ("2009-laquila-m6.1", 13, 0.3),
        ("2009-anchorage-m4.6", 13, 0.3),
        ("2016-meinong-m6.4", 8, 0.3),
        ("simulated-main-shock", 25, 0.3),
        ("simulated-main-shock", 13, 0.1),
        ("simulated-moderate", 8, 0.3),
        ("simulated-moderate", 13, 0.03),
    ],
)
def test_a_main_shock_is_told_in_the_waves_of_its_foreshock(alone, name, gap_s, scale):
    case, single = alone(name)
    both = run(with_foreshock(case, gap_s, scale))
    verdict = judge(single.events, both.events, gap_s)
    assert verdict.passed, verdict


@pytest.mark.parametrize("name", ["2022-guanshan-m6.5", RIDGECREST, "simulated-main-shock"])
def test_equal_twins_alert_twice(alone, name):
    case, single = alone(name)
    first, second = (alert[-1] for alert in run(with_foreshock(case, 40, 1.0)).alerts)
    assert (second.origin.time - first.origin.time).total_seconds() == pytest.approx(40, abs=3)
    for each in (first, second):
        assert each.magnitude.value == pytest.approx(single.alert[-1].magnitude.value, abs=0.3)


@pytest.mark.parametrize("gap_s", [9, 30])
def test_shaking_that_no_event_explains_is_told_without_a_single_pick(alone, gap_s):
    case, single = alone("simulated-moderate")
    engine, messages, deaf_ns = new_engine(case.inventory), [], case.origin_ns + to_ns(gap_s)
    for now_ns, packets in sorted(cut(with_foreshock(case, gap_s, 0.1).traces, 1.0).items()):
        observations = [each for packet in packets for each in engine.station.feed(packet, now_ns)]
        unpicked = (Pick, PickVerdict, PWindowUpdate)
        engine.receive([o for o in observations if not (isinstance(o, unpicked) and o.onset_ns > deaf_ns)], now_ns)
        messages += engine.advance(now_ns)
    verdict = judge(single.events, Run(engine, messages + engine.finish(now_ns)).events, gap_s)
    assert verdict.passed, verdict


@pytest.mark.parametrize("way", [lambda case: delayed(0, 12, 30), lambda case: stalled(case, 8, 28, 0.05)])
def test_a_main_shock_in_late_data_is_told_too(alone, way):
    case, single = alone("simulated-moderate")
    batches = rescheduled(cut(with_foreshock(case, 20, 0.1).traces, 1.0), way(case))
    verdict = judge(single.events, play_out(new_engine(case.inventory), batches).events, 20)
    assert abs(verdict.final_error) < 0.3
    assert not verdict.phantoms


def test_a_main_shock_need_not_lie_where_its_foreshock_did():
    network = grid(4, 4, 18)
    main = simulated(network, 6.3, east_km=15, after_s=18, duration_s=27, seed=1)
    both = simulated(network, 5.0, east_km=-12).followed_by(main)
    last = max((alert[-1] for alert in run(both).alerts), key=lambda message: message.magnitude.value)
    assert main.distance_km(last.origin) < 8
    assert last.magnitude.value == pytest.approx(run(main).alert[-1].magnitude.value, abs=0.3)


def test_a_main_shock_is_not_made_smaller_by_the_coda_under_it(alone):
    case, single = alone("simulated-moderate")
    last = max((alert[-1] for alert in run(with_foreshock(case, 13, 0.3)).alerts), key=lambda each: each.origin.time)
    assert last.magnitude.value == pytest.approx(single.alert[-1].magnitude.value, abs=0.15)


@pytest.mark.parametrize(
    ("name", "gap_s", "scale"),
    [
        ("2018-guerrero-0812-m5.2", 13, 0.3),  # the second copy's noise fades in
        ("2020-guerrero-0129-m5.1", 13, 0.3),  # the fourth station has the new P under the foreshock's S
        ("2020-guerrero-0129-m5.1", 30, 0.1),  # the foreshock has S waves for picks
        ("2018-guerrero-0925-m5.2", 30, 0.3),  # the foreshock has too few picks, and leaves the stations restless
    ],
)
def test_a_main_shock_is_told_on_a_sparse_and_noisy_network(recording, name, gap_s, scale):
    case = recording(name).between(-70, 45)
    verdict = judge(run(case).events, run(with_foreshock(case, gap_s, scale)).events, gap_s)
    assert verdict.passed, verdict


def test_three_stations_tell_a_main_shock_whose_p_is_hidden_at_the_fourth():
    kept = ("XX.S001", "XX.S002", "XX.S003", "XX.S006")
    network = Inventory([each for each in grid(7, 1, 30).channels if each.channel_id.startswith(kept)])
    case = simulated(network, 5.4, east_km=-30, north_km=15, duration_s=50)
    verdict = judge(run(case).events, run(with_foreshock(case, 20, 0.3)).events, 20)
    assert verdict.passed, verdict


def test_six_of_ridgecrests_aftershocks_are_found_and_every_alert_is_an_earthquake(recording, shared):
    name = "2019-ridgecrest-sequence"
    left = json.loads((shared / "recordings" / name / "event.json").read_text())["events"]
    found = run(recording(name))
    for *_, last in found.alerts:
        origin, time_ns = last.origin, from_datetime(last.origin.time)
        apart_s = [abs(from_datetime(datetime.fromisoformat(each["time"])) - time_ns) / SECOND_NS for each in left]
        quake = left.pop(int(np.argmin(apart_s)))
        assert min(apart_s) < 10
        assert distance_km(quake["latitude"], quake["longitude"], origin.latitude, origin.longitude) < 40
    assert len(left) <= 16 - 6
    coda_from = found.alerts[0][0].data_time
    assert min(each.magnitude.value for each in found.messages if each.origin.time > coda_from) > 3


def test_aftershocks_are_found_in_a_main_shocks_coda():
    network, times_s = grid(3, 3, 18), (60, 85)
    case = simulated(network, 6.8, duration_s=105)
    for seed, after_s in enumerate(times_s, 1):
        case = case.followed_by(simulated(network, 5.0, north_km=10, after_s=after_s, duration_s=20, seed=seed))
    origins_s = [(from_datetime(alert[-1].origin.time) - case.origin_ns) / SECOND_NS for alert in run(case).alerts]
    assert origins_s == pytest.approx([0, *times_s], abs=3)


@pytest.mark.parametrize(("gap_s", "scale"), [(45, 0.1), (20, 0.3), (28, 0.3), (60, 0.1)])
def test_a_foreshock_too_small_to_declare_does_not_lose_its_main_shock(recording, gap_s, scale):
    case = with_foreshock(recording("2018-pinotepa-m7.2").between(-70, 90), gap_s, scale)
    last = [alert[-1] for alert in run(case).alerts]
    assert any(message.magnitude.value > 6.2 for message in last)
    assert all(message.status == "final" for message in last)


@pytest.mark.xfail(strict=True, reason="A rupture that runs out of the network ends a unit too small, and as certain.")
def test_a_rupture_that_runs_away_from_the_stations_is_not_taken_for_over(recording):
    case = recording("simulated-great-running-away")
    last = run(case).alert[-1].magnitude
    assert last.lower_bound or last.value > case.magnitude - 0.5
