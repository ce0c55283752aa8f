import pytest

from eewd.core.times import SECOND_NS, from_datetime
from eewd.dashboard.opening import telling_moment
from tests.dashboard.warning_messages import onsite, site
from tests.support.messages import EPOCH_NS, event, sized


def growing(event_id, magnitudes, **changes):
    """A message every 10 s, from 5 s."""
    return [sized(event(event_id, at_s=5 + 10 * n, **changes), size) for n, size in enumerate(magnitudes)]


MAIN = growing("a", (5.9, 6.6, 7.0, 7.1, 7.1))
CANCELLED = [*growing("false", (8.0,)), sized(event("false", status="cancel", at_s=7), 8.0)]
SMALL = growing("small", (3.9, 3.2, 3.2), alert=False)


@pytest.mark.parametrize(
    ("events", "warnings", "expected_s"),
    [
        ([SMALL, CANCELLED, MAIN], [onsite(3, 9)], 25),  # when it has reached its size
        ([MAIN], [site("Town", 5, "felt", 3, "event", 22)], 17),  # unless the last countdown would be over
        ([MAIN], [site("Near", 5, "severe", 8, "event", 1)], 25),  # which a site in the blind zone never had
        ([MAIN], [site("Town", 5, "felt", 3, "event", 7)], 5),
        ([SMALL], [], 15),
        ([SMALL], [onsite(3, 5), onsite(200, 7), site("Home", 230)], 205),
        ([CANCELLED], [], 5),
    ],
)
def test_a_report_opens_at_what_mattered_most(events, warnings, expected_s):
    assert (from_datetime(telling_moment(events, warnings)) - EPOCH_NS) / SECOND_NS == expected_s


def test_a_quiet_recording_has_no_such_moment():
    assert telling_moment([], []) is None
