import pytest

from eewd.core.times import SECOND_NS
from eewd.service.clock import Clock


class Host:
    """Its clock reads 10,000 s at first."""

    def __init__(self):
        self.elapsed_s, self.step_s = 0, 0
        self.clock = Clock(lambda: (10_000 + self.elapsed_s + self.step_s) * SECOND_NS, self._monotonic_ns)

    def hear(self, *leads_s):
        for station, lead_s in enumerate(leads_s):
            self.clock.hear(str(station), (10_000 + self.elapsed_s + lead_s) * SECOND_NS, self._monotonic_ns())

    def _monotonic_ns(self):
        return self.elapsed_s * SECOND_NS


@pytest.mark.parametrize(
    ("leads_s", "expected_s"),
    [
        ((), 0),
        ((-1, -1, -1, 6_000_000_000), 0),
        ((60, 60), 0),
        ((60, 60, -1), 0),
        ((60, 60, 60, -1, -1, -1), 0),
        ((-3600,) * 5, 0),
        ((60, 61, 62), 60),
        ((-3600, 59, 60, 61, 6_000_000_000), 60),
    ],
)
def test_it_follows_only_a_majority_of_three_or_more_that_is_ahead(leads_s, expected_s):
    host = Host()
    host.hear(*leads_s)
    assert host.clock.lead_s == expected_s


def test_a_corrected_host_clock_is_not_corrected_twice():
    host = Host()
    host.hear(60, 60, 60)
    host.step_s = 61
    assert host.clock.now_ns() == 10_061 * SECOND_NS


def test_a_slow_host_stays_corrected_through_a_silence_and_silent_stations_lose_their_vote():
    host = Host()
    host.hear(*[60] * 9)
    host.elapsed_s = 100
    host.clock.forget_silent()
    assert (host.clock.lead_s, host.clock.latency_s) == (60, None)
    host.hear(-2, -2, -2)
    assert (host.clock.lead_s, host.clock.latency_s) == (0, 2)


def test_jitter_leaves_the_clock_alone_and_a_real_change_moves_it():
    clock = Host().clock

    def moved(lead_ms):
        return any([clock.hear(station, 10_060 * SECOND_NS + lead_ms * 10**6, 0) for station in "ABC"])

    assert [moved(lead_ms) for lead_ms in (0, 15, -15, 25)] == [True, False, False, True]
    assert clock.lead_s == 60.025
