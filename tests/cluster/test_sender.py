from eewd.cluster.sender import StatusThinner
from eewd.core.observations import ChannelStatus
from eewd.core.times import SECOND_NS


def passed(health_filter, until_s, since_ns=0):
    reports = (ChannelStatus(f"XX.S{number}..HNZ", since_ns, round(until_s * SECOND_NS), 1.0) for number in range(2000))
    return [report.channel_id for report in reports if health_filter.passes(report)]


def test_a_national_network_reports_each_second_however_short_its_packets():
    slow, quick = StatusThinner(15_000), StatusThinner(15_000)
    assert [len(passed(slow, second)) for second in range(5)] == [2000] * 5
    passed(quick, 0)
    assert sum(len(passed(quick, tenth / 10)) for tenth in range(1, 10)) == 2000


def test_a_larger_one_takes_even_turns_and_reports_a_break_at_once():
    health_filter = StatusThinner(100_000)
    passed(health_filter, 0)
    turns = [passed(health_filter, second) for second in range(1, 5)]
    assert all(300 < len(turn) < 700 for turn in turns)
    assert len(set().union(*turns)) == 2000
    assert len(passed(health_filter, 4.1, since_ns=1)) == 2000
