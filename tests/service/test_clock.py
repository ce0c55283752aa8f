import pytest

from eewd.core.times import SECOND_NS
from eewd.service.clock import Clock

DAY_S = 86_400


class Host:
    """Its clock reads 10,000 s at first."""

    def __init__(self, station_count):
        self.elapsed_s, self.step_s = 0, 0
        self.clock = Clock(
            station_count, lambda: (10_000 + self.elapsed_s + self.step_s) * SECOND_NS, self._monotonic_ns
        )

    def message(self, station, lead_s, length_s=1):
        end_ns = round((10_000 + self.elapsed_s + lead_s) * SECOND_NS)
        return self.clock.hear(str(station), end_ns - round(length_s * SECOND_NS), end_ns, self._monotonic_ns())

    def hear(self, *leads_s, seconds=3):
        moved = False
        for _ in range(seconds):
            self.elapsed_s += 1
            moved |= any([self.message(station, lead_s) for station, lead_s in enumerate(leads_s)])
            self.clock.forget_silent()
        return moved

    @property
    def lead_s(self):
        return self.clock.snapshot().lead_s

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
    host = Host(len(leads_s))
    host.hear(*leads_s)
    assert host.lead_s == expected_s


def test_a_few_stations_on_local_time_are_no_majority_when_the_rest_fall_silent():
    host = Host(103)
    host.hear(*[8 * 3600] * 3, *[0] * 100)
    host.hear(*[8 * 3600] * 3, seconds=60)
    assert host.lead_s == 0


@pytest.mark.parametrize("host_slow_s", [0, 60])
@pytest.mark.parametrize(("lead_s", "length_s"), [(DAY_S, 0.05), (DAY_S, 60), (3600, 3600), (-DAY_S, 1), (5, 1)])
def test_one_message_for_every_station_does_not_move_it_ahead(host_slow_s, lead_s, length_s):
    host = Host(5)
    host.hear(*[host_slow_s] * 5)
    for station in range(5):
        host.message(station, host_slow_s + lead_s, length_s)
    assert host.lead_s == host_slow_s
    host.hear(*[host_slow_s] * 5, seconds=1)
    assert host.lead_s == host_slow_s


def test_a_second_stream_from_the_future_does_not_outvote_the_stations_own():
    host = Host(5)
    for _ in range(30):
        host.hear(*[0] * 5, seconds=1)
        for step in range(50):
            host.message(step % 5, DAY_S + step // 5)
    assert host.lead_s == 0


def test_stations_that_have_all_stepped_for_good_are_followed():
    host = Host(3)
    host.hear(0, 0, 0)
    host.hear(60, 60, 60, seconds=14)
    assert host.lead_s == 60


def test_a_corrected_host_clock_is_not_corrected_twice():
    host = Host(3)
    host.hear(60, 60, 60)
    host.step_s = 61
    assert host.clock.now_ns() == 10_064 * SECOND_NS


def test_a_host_that_steps_away_from_the_stations_is_not_followed_unless_they_come_too():
    host = Host(3)
    host.hear(-1, -1, -1)
    host.step_s = 40
    host.hear(-1, -1, -1)
    assert host.lead_s == -40
    host.hear(39, 39, 39, seconds=4)  # as when the host had been suspended
    assert host.lead_s == 0


def test_a_slow_host_stays_corrected_through_a_silence_and_silent_stations_lose_their_vote():
    host = Host(5)
    host.hear(*[60] * 5)
    host.hear(seconds=100)
    assert host.clock.snapshot()[1:] == (60, None)
    host.hear(-2, -2, -2, seconds=52)
    assert host.clock.snapshot()[1:] == (0, 2)


def test_jitter_leaves_the_clock_alone_and_a_real_change_moves_it():
    host = Host(3)
    assert [host.hear(*[60 + ms / 1000] * 3) for ms in (0, 15, -15, 25)] == [True, False, False, True]
    assert host.lead_s == 60.025


def test_a_stalled_links_backlog_does_not_set_a_corrected_clock_back():
    host = Host(3)
    host.hear(60, 60, 60)
    host.hear(seconds=13)
    for behind_s in range(12, -1, -1):
        for station in range(3):
            host.message(station, 60 - behind_s)
        assert host.lead_s >= 59


def test_a_step_of_the_host_is_refused_with_few_stations_live_and_through_an_outage():
    host = Host(10)
    host.hear(0, 0)
    host.step_s = 3600
    host.hear(seconds=20)
    assert host.lead_s == -3600


def test_a_message_that_runs_from_now_into_tomorrow_takes_it_no_further_for_being_repeated():
    host = Host(3)
    host.hear(0, 0, 0)
    for station in (0, 1, 2) * 2:
        host.message(station, DAY_S, DAY_S)
    assert host.lead_s <= 10


@pytest.mark.parametrize("silent_s", [11, 25])
@pytest.mark.parametrize("lead_s", [20, DAY_S])
def test_a_burst_from_the_future_does_not_move_it_while_the_link_is_stalled(silent_s, lead_s):
    host = Host(5)
    host.hear(*[0] * 5)
    host.hear(seconds=silent_s)
    for second in range(10):
        for station in range(5):
            host.message(station, lead_s + second)
    assert host.lead_s == 0
