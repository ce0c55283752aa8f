import time
from collections import Counter

import numpy as np
import pytest

from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.service import input_queue
from eewd.service.input_queue import CROWDED, LONGEST_BURST_NS, MAX_OF_A_CHANNEL, MAX_WAIT_NS, InputQueue, Payload
from eewd.service.work_budget import BASE_SHARE, SAVED_S, WorkBudget
from tests.support.messages import at

COUNTS = np.zeros(100, np.float32)


def test_overload_sheds_the_oldest_and_counts_it(monkeypatch):
    monkeypatch.setattr(input_queue, "MAX_BYTES", 100_000)
    queue = InputQueue(drops := Counter())
    for number in range(100):
        queue.put(Payload("t", bytes(9000), number))
    assert (queue.take(0).content.received_ns, drops) == (90, {"overload": 90})
    assert queue.take(time.monotonic_ns() + MAX_WAIT_NS + SECOND_NS).content.received_ns == 91  # a burst
    assert queue.take(time.monotonic_ns() + LONGEST_BURST_NS + 1) is None
    assert drops == {"overload": 98}


def test_a_crowded_queue_refuses_a_backfill_and_a_flooding_channel_and_keeps_a_stalled_links_backlog():
    queue = InputQueue(drops := Counter())
    queue.set_time(at(0))
    for number in range(CROWDED + 100):
        queue.put(Packet(f"XX.S{number // 30}..HNZ", at(number % 30 - 30), 100, COUNTS))
    assert not drops
    queue.put(Packet("XX.OLD..HNZ", at(-3600), 100, COUNTS))
    for _ in range(MAX_OF_A_CHANNEL + 9):
        queue.put(Packet("XX.FLOOD..HNZ", at(0), 100, COUNTS))
    assert drops == {"overload": 10}


def work_done_s(budget, senders, size_bytes, cost_s, per_s, seconds=60, stations=()):
    done_s = 0
    for count in range(per_s * seconds):
        if budget.admits(sender := senders(count), size_bytes, 100 + count / per_s):
            budget.charge(sender, set(stations), cost_s)
            done_s += cost_s
    return done_s


def test_large_messages_are_limited_by_their_work_and_the_neighbours_are_not():
    budget = WorkBudget()
    assert work_done_s(budget, lambda _: "flood", 1_000_000, 0.3, 12) < 2 * BASE_SHARE * SAVED_S
    assert budget.admits("neighbour", 512, 160)
    assert budget.admits("flood", 512, 170)


@pytest.mark.parametrize(("size_bytes", "cost_s", "per_s"), [(1_000_000, 0.3, 12), (10_000, 0.003, 1200)])
def test_new_names_do_not_get_round_the_limit(size_bytes, cost_s, per_s):
    assert work_done_s(WorkBudget(), str, size_bytes, cost_s, per_s) < 60 * 0.05


def test_a_thousand_new_senders_of_large_messages_are_all_heard_by_their_second_round():
    budget = WorkBudget()
    for now_s in (100, 105):
        heard = [sender for sender in map(str, range(1000)) if budget.admits(sender, 12_288, now_s)]
        for sender in heard:
            budget.charge(sender, {sender}, 0.001)
    assert len(heard) == 1000


def test_a_gateway_of_short_records_stays_within_its_share():
    budget = WorkBudget()
    for count in range(120 * 10 * 300):
        assert budget.admits("gateway", 512, 100 + count / 1200)
        budget.charge("gateway", {str(count % 120)}, 3e-4)


def test_a_gateway_of_a_thousand_stations_is_never_refused():
    budget = WorkBudget()
    for count in range(90_000):  # half a minute's backlog, all at once
        assert budget.admits("gateway", 512, 100)
        budget.charge("gateway", {str(count % 3000)}, 2e-4)
