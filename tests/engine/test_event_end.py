"""The end of an event is true, whatever is reloaded or fails on the way."""

import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest

from eewd.core.inventory import Inventory, station_of
from eewd.core.settings import EngineSettings, Site
from eewd.core.times import SECOND_NS, from_datetime, to_ns
from eewd.engine import Engine
from eewd.network.tracker import Tracker
from eewd.profiles.load import load_profile
from eewd.shaking.all_clear import all_clear_time
from tests.engine.rig import cut, grid, new_engine, play, simulated
from tests.engine.telemetry import play_out
from tests.network.made_up_picks import GLOBAL


@pytest.fixture(scope="module", params=["2019-pleasant-hill-m4.5", "simulated-moderate"])
def moderate(recording, request):
    return recording(request.param).between(-10, 25)


def test_an_alert_repeats_until_s_has_left_its_area(main_shock):
    far = Site(name="far", latitude=main_shock.latitude + 2, longitude=main_shock.longitude)
    alert = play_out(new_engine(main_shock.inventory, sites=(far,)), cut(main_shock.traces, 1.0)).alert
    assert [message.status for message in alert[1:]] == ["update"] * (len(alert) - 2) + ["final"]
    assert 0 <= (alert[-1].data_time - all_clear_time(alert[-1])).total_seconds() <= 1
    for one, other in pairwise(alert):
        assert other.sequence == one.sequence + 1
        assert (other.data_time - one.data_time).total_seconds() <= 6
    assert alert[-1].shaking.sites[0].seconds_to_s < alert[-3].shaking.sites[0].seconds_to_s


def test_an_event_that_waits_for_its_all_clear_takes_nothing_from_a_new_one():
    network = grid(3, 3, 15)
    first = simulated(network, 6.0, duration_s=70)
    case = first.followed_by(simulated(network, 6.0, north_km=5, after_s=50, duration_s=20, seed=1))
    one, other = play_out(new_engine(network), cut(case.traces, 1.0)).alerts
    assert one[-1].data_time > other[0].data_time
    assert len({each.magnitude.value for each in one if each.data_time > other[0].data_time}) == 1


def test_a_stop_ends_an_alert_at_once(moderate):
    batches = cut(moderate.between(-10, 18).traces, 1.0)
    last = play(new_engine(moderate.inventory), batches).alert[-1]
    assert (last.status, from_datetime(last.data_time)) == ("final", max(batches))


@pytest.mark.parametrize(
    ("settings", "profile"), [({"min_stations": 20}, "global"), ({"alert_magnitude": 8}, "sichuan-yunnan")]
)
def test_an_event_keeps_the_thresholds_that_it_began_with(moderate, settings, profile):
    engine, batches = new_engine(moderate.inventory), cut(moderate.traces, 1.0)

    def reload(now_ns):
        if engine.open_events:
            engine.reconfigure(moderate.inventory, EngineSettings(**settings), load_profile(profile, Path()))

    assert play_out(engine, batches, reload).messages == play_out(new_engine(moderate.inventory), batches).messages


def with_a_wrong_gain(case):
    station = case.nearest()[3]
    wrong = (
        replace(each, counts_per_si=each.counts_per_si / 100) if station_of(each.channel_id) == station else each
        for each in case.inventory.channels
    )
    return station, Inventory(wrong)


def test_a_station_is_no_longer_suspect_once_its_metadata_are_corrected(moderate):
    station, wrong = with_a_wrong_gain(moderate)
    engine, suspects = new_engine(wrong), []

    def reload(now_ns):
        if 12 < (now_ns - moderate.origin_ns) / SECOND_NS <= 14:
            engine.reconfigure(moderate.inventory if suspects else wrong, EngineSettings(), GLOBAL)
            suspects.append(list(engine.suspect_stations))

    play_out(engine, cut(moderate.traces, 1.0), reload)
    assert suspects == [[station], []]
    assert not engine.suspect_stations


def test_a_suspicion_lapses(moderate):
    station, wrong = with_a_wrong_gain(moderate)
    engine = play_out(new_engine(wrong), cut(moderate.traces, 1.0)).engine
    assert list(engine.suspect_stations) == [station]
    engine.advance(moderate.origin_ns + to_ns(25 * 3600))
    assert not engine.suspect_stations


@pytest.fixture(scope="module")
def two_events():
    network = grid(9, 2, 22)
    west = simulated(network, 5.0, east_km=-75, duration_s=22)
    return west.plus(simulated(network, 5.0, east_km=75, after_s=2, duration_s=20, seed=1))


def break_the_western_event(monkeypatch, case, from_s, until_s):
    measure = Tracker.measure

    def broken(tracker, event, others, now_ns):
        if event.source.longitude < 100 and from_s <= (now_ns - case.origin_ns) / SECOND_NS < until_s:
            raise ZeroDivisionError
        measure(tracker, event, others, now_ns)

    monkeypatch.setattr(Tracker, "measure", broken)


@pytest.mark.parametrize(("from_s", "until_s", "cut_short"), [(9, 999, True), (9, 11, False), (0, 8, False)])
def test_one_events_exception_costs_no_other_event_a_message(two_events, monkeypatch, from_s, until_s, cut_short):
    batches, errors = cut(two_events.traces, 1.0), []
    _, expected = play_out(new_engine(two_events.inventory), batches).events
    break_the_western_event(monkeypatch, two_events, from_s, until_s)
    engine = Engine(
        two_events.inventory, EngineSettings(), GLOBAL, "replay", report_error=lambda _: errors.append(sys.exception())
    )
    west, east = sorted(play_out(engine, batches).events, key=lambda event: event[-1].origin.longitude)
    assert {type(error) for error in errors} == {ZeroDivisionError}
    assert len(errors) < 15
    assert [each.data_time for each in east[:8]] == [each.data_time for each in expected[:8]]
    assert (east[-1].status, west[-1].status) == ("final", "final")
    assert ("cut short" in (west[-1].reason or "")) == cut_short


def test_an_exception_is_raised_where_nobody_takes_reports(two_events, monkeypatch):
    break_the_western_event(monkeypatch, two_events, 0, 999)
    with pytest.raises(ZeroDivisionError):
        play_out(new_engine(two_events.inventory), cut(two_events.traces, 1.0))
