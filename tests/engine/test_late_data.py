"""An event follows its stations' data, however they come."""

from functools import cache

import pytest

from eewd.core.geo import distance_km
from eewd.core.inventory import station_of
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS, to_ns
from eewd.engine import Engine
from eewd.offline.delivery import full_records
from tests.engine.rig import cut, new_engine
from tests.engine.telemetry import catching_up, delayed, play_out, rescheduled, stalled
from tests.network.made_up_picks import GLOBAL

PLEASANT_HILL, MODERATE = "2019-pleasant-hill-m4.5", "simulated-moderate"


@pytest.fixture(scope="module")
def punctual(recording):
    @cache
    def load(name):
        case = recording(name).between(-12, 50)
        case = case.changed(lambda _: [], case.nearest()[16:])
        batches = cut(case.traces, 1.0)
        (event,) = play_out(new_engine(case.inventory), batches).events
        return case, batches, event[-1]

    return load


def assert_ends_as(found, expected):
    ((first, *_, last),) = found.events
    assert (first.status, last.status, last.alert) == ("new", "final", expected.alert)
    assert last.magnitude.value == pytest.approx(expected.magnitude.value, abs=0.1)
    here, there = last.origin, expected.origin
    assert distance_km(here.latitude, here.longitude, there.latitude, there.longitude) < 3


WAYS = {
    "8 s late": lambda case: delayed(8),
    "20 s late": lambda case: delayed(20),
    "30 s late": lambda case: delayed(30),
    "each its own delay": lambda case: delayed(*range(31)),
    "half 30 s late": lambda case: delayed(0, 30),
    "each component its own delay": lambda case: delayed(0, 6, 15, each=str),
    "stalled at the first picks": lambda case: stalled(case, 2, 15),
    "stalled in mid-event": lambda case: stalled(case, 6, 25),
    "stalled for all of it": lambda case: stalled(case, 0, 30),
    "back station by station": lambda case: stalled(case, 1, 22, 0.05),
    "catching up gradually": lambda case: catching_up(case, 3, 25),
}


@pytest.mark.parametrize(
    ("name", "way"),
    [
        *((name, way) for name in (PLEASANT_HILL, MODERATE) for way in WAYS),
        *(("simulated-small", way) for way in ("8 s late", "half 30 s late", "stalled at the first picks")),
        ("2022-guanshan-m6.5", "20 s late"),
        ("2016-meinong-m6.4", "stalled in mid-event"),
    ],
)
def test_an_event_ends_once_at_the_same_size_and_place(punctual, name, way):
    case, batches, expected = punctual(name)
    assert_ends_as(play_out(new_engine(case.inventory), rescheduled(batches, WAYS[way](case))), expected)


@pytest.mark.parametrize("name", [PLEASANT_HILL, MODERATE])
def test_full_records_may_come_on_top_of_the_delay(punctual, name):
    case, batches, expected = punctual(name)
    records = dict(full_records(sorted(batches.items()), 512))
    assert_ends_as(play_out(new_engine(case.inventory), rescheduled(records, delayed(30))), expected)


@pytest.mark.parametrize("late_axes", ["Z", "NE"])
def test_verticals_and_horizontals_may_come_30_s_apart(punctual, late_axes):
    case, batches, expected = punctual(MODERATE)
    late = rescheduled(batches, lambda time_ns, channel_id: time_ns + 30 * SECOND_NS * (channel_id[-1] in late_axes))
    assert_ends_as(play_out(new_engine(case.inventory), late), expected)


def test_stations_that_die_do_not_hold_an_event_open(punctual):
    case, batches, _ = punctual("simulated-small")
    dying, death_ns = case.nearest()[::2], case.origin_ns + to_ns(4)
    left = rescheduled(
        batches, lambda now_ns, name: None if now_ns > death_ns and station_of(name) in dying else now_ns
    )
    ((*_, last),) = play_out(new_engine(case.inventory), left).events
    assert last.status == "final"
    assert case.after_s(last) < 55


def test_observations_may_come_in_one_burst_after_an_outage_of_the_broker(punctual):
    case, batches, expected = punctual(MODERATE)
    unsent, network, messages = [], new_engine(case.inventory), []
    stations = Engine(case.inventory, EngineSettings(), GLOBAL, "replay", forward=unsent.extend)
    for now_ns in range(min(batches), max(batches) + 120 * SECOND_NS, SECOND_NS):
        for packet in batches.get(now_ns, ()):
            stations.feed(packet, now_ns)
        if not 1 < (now_ns - case.origin_ns) / SECOND_NS < 9:
            network.receive(unsent, now_ns)
            unsent.clear()
        messages += network.advance(now_ns)
    assert {message.event_id for message in messages} == {expected.event_id}
    assert messages[-1].status == "final"
    assert messages[-1].magnitude.value == pytest.approx(expected.magnitude.value, abs=0.1)


@pytest.mark.parametrize("split", [False, True])
def test_late_stations_are_live_and_those_too_late_are_named(punctual, split):
    case, batches, _ = punctual(MODERATE)
    too_late, network = case.nearest()[:2], new_engine(case.inventory)
    forward = (lambda observations: network.receive(observations, now_ns)) if split else None
    stations = Engine(case.inventory, EngineSettings(), GLOBAL, "replay", forward=forward) if split else network
    late = rescheduled(batches, lambda time_ns, name: time_ns + to_ns(50 if station_of(name) in too_late else 30))
    for now_ns in sorted(time_ns for time_ns in late if time_ns < case.origin_ns + to_ns(52)):
        for packet in late[now_ns]:
            stations.feed(packet, now_ns)
    snapshot = network.snapshot(now_ns, {})
    assert snapshot.late_stations == pytest.approx(dict.fromkeys(too_late, 50.0), abs=0.1)
    assert snapshot.live_station_count == len(case.nearest()) - 2
    assert not network.snapshot(now_ns + to_ns(60), {}).late_stations


def test_data_that_are_always_too_late_start_no_event(punctual):
    case, batches, _ = punctual(MODERATE)
    assert not play_out(new_engine(case.inventory), rescheduled(batches, delayed(45))).messages
