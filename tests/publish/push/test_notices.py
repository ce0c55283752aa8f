import pytest

from eewd.core.times import to_datetime
from eewd.publish.push.notices import Notices
from eewd.publish.push.wording import word
from tests.support.messages import at, event
from tests.support.sites import site

CANCEL = event("a", 9, "cancel", reason="a blast")


def notices_of(*steps):
    """A number is the clock reaching that second."""
    rules, notices = Notices({}), []
    for step in steps:
        if isinstance(step, int):
            notices += rules.lapse(to_datetime(at(step)))
        else:
            notices += rules.hear_site(step) if step.type == "site" else rules.hear_event(step, step.data_time)
    return notices


CASES = {
    "rises, but no repeat and no fall": (
        [site("felt"), site("felt", 6), site("severe", 7), site("strong", 15), site("severe", 16), site("none", 50)],
        "rise felt, rise severe, end severe",
    ),
    "one earthquake by three causes": (
        [site("strong", 2, cause="onsite"), site("strong", 3, cause="wavefield"), site("strong", 4)],
        "rise strong",
    ),
    "a start without a warning": ([site("none"), site("none", 6)], ""),
    "again after an end": ([site("felt"), site("none", 9), site("felt", 10)], "rise felt, end felt, rise felt"),
    "a second earthquake": (
        [site("severe"), site("strong", 30, event_id="b", s_at_s=45), site("felt", 31), site("none", 90)],
        "rise severe, rise strong, end severe",
    ),
    "the same earthquake under another id": (
        [site("strong"), site("strong", 8, event_id="b", s_at_s=22)],
        "rise strong",
    ),
    "a cancel": ([site("strong"), CANCEL, site("severe", 6), CANCEL, site("none", 7)], "rise strong, cancel strong"),
    "a cancel after the end": ([site("felt"), site("none", 50), CANCEL], "rise felt, end felt, cancel felt"),
    "the cancel of another event": ([site("felt", event_id="b"), CANCEL], "rise felt"),
    "a cancel while the stations shake": (
        [site("felt"), site("strong", 6, cause="wavefield"), CANCEL],
        "rise felt, rise strong",
    ),
    "an event that is cut short": (
        [site("felt"), event("a", 2, "final", reason="cut short: x"), site("none", 6)],
        "rise felt, lost felt",
    ),
    "a warning that is never ended": ([site("felt"), 60, site("felt", 61), 120, 122, 123], "rise felt, lost felt"),
    "a long restart in one earthquake": ([site("felt"), site("felt", 100)], "rise felt"),
    "another earthquake after a long stop": ([site("felt"), site("felt", 100, cause="onsite")], "rise felt, rise felt"),
    "a clock that steps back": (
        [site("felt", 90), site("none", 99), site("felt", 5)],
        "rise felt, end felt, rise felt",
    ),
}


@pytest.mark.parametrize(("steps", "expected"), CASES.values(), ids=CASES)
def test_what_is_pushed(steps, expected):
    assert ", ".join(f"{notice.kind} {notice.level}" for notice in notices_of(*steps)) == expected


def test_the_countdown_is_from_when_it_is_sent():
    notices = notices_of(event(place="9 km N of Talca, CL"), site("strong"))
    title, body, tone = word(notices, "live", to_datetime(at(8)))
    assert (title, tone) == ("Earthquake: strong shaking at School", "failure")
    assert body.splitlines() == [
        "School: expect strong shaking in 12 s, MMI 5.0 (4.0-6.0).",
        "Magnitude 6.6 or more, 9 km N of Talca, CL.",
        "Sent at 08:00:08 UTC.",
    ]
    assert "strong shaking now" in word(notices, "live", to_datetime(at(21))).body


def test_many_sites_make_one_short_notification_with_the_worst_first():
    notices = notices_of(*(site("severe" if n == 40 else "felt", name=f"S{n}") for n in range(100)))
    title, body, _ = word(notices, "live", to_datetime(at(5)))
    assert title == "Earthquake: severe shaking at S40 and 99 more sites"
    assert len(body) < 1000


@pytest.mark.parametrize("mode", ["drill", "replay"])
def test_what_is_not_real_says_so_first(mode):
    for notice in notices_of(site("severe"), site("none", 50), CANCEL):
        title, body, tone = word([notice], mode, to_datetime(at(5)))
        assert (title.split()[0], tone) == (mode.upper(), "info")
        assert "There is no earthquake" in body.splitlines()[0]
