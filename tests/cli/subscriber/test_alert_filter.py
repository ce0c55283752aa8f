import logging

import pytest

from eewd.cli.subscriber.alert_filter import AlertFilter, Subscription
from eewd.cli.subscriber.heartbeat import Heartbeat
from eewd.cli.subscriber.site_listener import SiteState
from eewd.core.messages import Magnitude, StatusMessage
from eewd.core.settings import Site
from eewd.core.times import to_datetime
from tests.support.messages import LIFE_S, at, event, onsite, sized
from tests.support.sites import site

HERE = Site(name="here", latitude=-33.2, longitude=-70.25)  # 33 km away: S comes 9.8 s after the origin
SMALL = Magnitude(value=4.0, sigma=0.3, lower_bound=False, estimates={})


def clock(seconds):
    return to_datetime(at(seconds))


def test_repeated_late_and_expired_messages_are_ignored(caplog):
    watch = AlertFilter(Subscription())
    heard = [watch.hear(event("a", sequence), clock(6)) for sequence in (2, 2, 1, 3)]
    assert [notice and notice.alarm for notice in heard] == [True, None, None, False]
    assert watch.hear(event("b"), clock(5 + LIFE_S)) is None
    assert "expired" in caplog.text


def test_an_event_is_silent_until_it_is_strong_and_then_followed_to_its_end():
    watch = AlertFilter(Subscription(HERE, min_intensity=5))
    messages = [event("a", 1, magnitude=SMALL), event("a", 2), event("a", 3, magnitude=SMALL), event("a", 4, "cancel")]
    heard = [watch.hear(message, clock(6)) for message in messages]
    assert [notice and notice.alarm for notice in heard] == [None, True, False, False]
    assert watch.countdown(clock(8)) == []


def test_a_rise_is_a_higher_whole_intensity_than_any_before():
    watch = AlertFilter(Subscription(HERE))
    heard = [watch.hear(sized(event("a", count), size), clock(6)) for count, size in enumerate((5, 5, 7, 5, 7, 8.5), 1)]
    assert [notice.trigger for notice in heard] == ["alert", None, "rise", None, None, "rise"]


def test_a_sites_level_lapses_when_it_is_not_repeated():
    state = SiteState()
    state.hear(site("strong"), "", clock(5))
    assert [state.standing(clock(seconds))[0].level for seconds in (34, 35)] == ["strong", "none"]


@pytest.mark.parametrize(
    ("heard", "ending"),
    [
        ("live none, drill severe, drill none", ("drill", 2)),
        ("live felt, live none, drill severe, drill none", ("drill", 3)),
        ("drill severe, drill none, live felt, live none", ("live", 3)),
        ("live felt, drill severe, live none, drill none", ("live", 2)),  # for a relay that heeds only what is live
    ],
)
def test_a_sites_warning_is_ended_by_its_own_all_clear(heard, ending):
    state = SiteState()
    for at_s, (mode, level) in enumerate(map(str.split, heard.split(", "))):
        state.hear(site(level, at_s, mode=mode), str(at_s), clock(at_s))
        state.standing(clock(at_s))
    message, line = state.standing(clock(5))
    assert (message.level, (message.mode, int(line))) == ("none", ending)


def test_a_cancel_raises_no_alarm():
    assert AlertFilter(Subscription()).hear(event(status="cancel"), clock(6)) is None


def test_the_countdown_allows_for_the_delay_and_gives_each_second_once():
    watch = AlertFilter(Subscription(HERE))
    assert watch.hear(event(), clock(6)).seconds_to_s == pytest.approx(3.8, abs=0.1)
    lines = [line for tenth in range(60, 200) for line in watch.countdown(clock(tenth / 10))]
    assert [line.split(", ")[1] for line in lines] == ["S in 3 s", "S in 2 s", "S in 1 s", "S has arrived"]


@pytest.mark.parametrize("mode", ["drill", "replay"])
def test_rehearsals_need_consent_and_cannot_hide_a_live_event(mode):
    assert AlertFilter(Subscription()).hear(event(mode=mode), clock(6)) is None
    watch = AlertFilter(Subscription(HERE, modes=frozenset({"live", mode})))
    assert f"({mode})" in watch.hear(event(mode=mode, sequence=9), clock(6)).outlook
    assert watch.hear(event(), clock(6)).alarm


def test_a_replay_runs_on_its_own_clock_and_can_be_played_again():
    watch, years_later = AlertFilter(Subscription(HERE, modes=frozenset({"replay"}))), clock(1e8)
    first, final = event("a", 1, "new", mode="replay"), event("a", 2, "final", mode="replay")
    heard = [watch.hear(message, years_later) for message in (first, final, final, first)]
    assert [notice and notice.alarm for notice in heard] == [True, False, None, True]
    assert heard[0].seconds_to_s == pytest.approx(4.8, abs=0.1)


def test_onsite_alerts_come_once_and_only_from_the_named_stations():
    watch = AlertFilter(Subscription(onsite_stations=frozenset({"CI.CLC"})))
    heard = [watch.hear(message, clock(3)) for message in (onsite("CI.CCC"), onsite(), onsite(), onsite(at_s=-20))]
    assert [bool(notice) for notice in heard] == [False, True, False, False]


def test_the_heartbeat_warns_once_for_each_change(caplog):
    caplog.set_level(logging.INFO, "eewd")
    heartbeat = Heartbeat(0)

    def beat(at_s, state="ok", retained=False, skew_s=0, **fields):
        status = StatusMessage(state=state, sent=clock(at_s - skew_s), problems=("\x1b[2J",), **fields)
        heartbeat.hear(status, retained, clock(at_s), at_s)
        heartbeat.check(at_s + 4)

    beat(10, retained=True, skew_s=999)
    assert caplog.messages == []
    heartbeat.check(16)
    heartbeat.check(17)
    beat(20)
    beat(25, "degraded")
    beat(30, "down")
    beat(35, "down")
    beat(40, muted_until=clock(100))
    beat(45, skew_s=30)
    beat(50, skew_s=30)
    expected = ["No heartbeat", "alert again", "is down", "muted", "alert again", "30 s ahead"]
    assert all(words in message for words, message in zip(expected, caplog.messages, strict=True))
    assert "\x1b" not in "".join(caplog.messages)
