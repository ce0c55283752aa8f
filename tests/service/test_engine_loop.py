import time
from collections import Counter

import numpy as np
import pytest

from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.engine import EngineSnapshot
from eewd.publish.site_board import no_warning
from eewd.service.clock import HOLD_NS, Clock, EarlyPackets
from eewd.service.engine_loop import EngineLoop
from eewd.service.input_queue import Payload
from eewd.service.supervisor import MAX_FAILURES_IN_A_ROW, InternalErrors, Supervisor
from tests.support.messages import at, event


def packet(station, start_ns):
    return Packet(f"XX.{station}..HNZ", start_ns, 100.0, np.zeros(100, np.float32))


class ScriptedEngine:
    def __init__(self):
        self.drops, self.pick_count, self.fed, self.script, self.sites = Counter(), 0, [], [], []

    def feed(self, packet, now_ns):
        if "BAD" in packet.channel_id:
            raise ZeroDivisionError
        self.fed.append((packet, now_ns))

    def advance(self, now_ns):
        return self.script.pop(0)() if self.script else []

    def take_onsite(self):
        return []

    def take_sites(self):
        sites, self.sites = self.sites, []
        return sites

    def finish(self, now_ns):
        raise ZeroDivisionError


class Outlet(list):
    def send(self, message, arrived_ns):
        self.append(message)

    def let_write(self):
        pass

    abandon = list.append


@pytest.fixture
def sent():
    return Outlet()


@pytest.fixture
def live(sent):
    return Supervisor(ScriptedEngine, InternalErrors(), sent)


def pump_through(live, contents):
    channel_ids = frozenset(f"XX.{station}..HNZ" for station in ("A", "B", "C", "BAD"))
    engine_loop = EngineLoop(live, Clock(4), lambda payload, take: 1 / 0, channel_ids)
    for content in contents:
        engine_loop.queue.put(content)
    while engine_loop.queue.filled.is_set():
        engine_loop.work()
    return engine_loop


def test_an_exception_costs_one_packet_and_unknown_stations_cost_nothing(live):
    past_ns = time.time_ns() - 2 * SECOND_NS
    contents = [packet("BAD", past_ns), Payload("t", b"", 0), packet("NEW", past_ns), packet("A", past_ns)]
    assert pump_through(live, contents).drops == {"internal_error": 2, "unused_channel": 1}
    assert [fed.channel_id for fed, _ in live.engine.fed] == ["XX.A..HNZ"]


def test_a_feed_far_ahead_of_the_host_reaches_the_engine_whole_and_never_early(live):
    ahead_ns = time.time_ns() + 3600 * SECOND_NS
    packets = [packet(station, ahead_ns + second * SECOND_NS) for second in range(100) for station in "ABC"]
    pump_through(live, packets)
    assert [fed.start_ns for fed, _ in live.engine.fed] == [each.start_ns for each in packets]
    assert all(fed.end_ns <= now_ns + 3 * SECOND_NS for fed, now_ns in live.engine.fed)


def test_a_packet_from_the_future_holds_up_no_other_and_is_given_up():
    early, wrong, right = EarlyPackets(), packet("A", at(1e6)), packet("B", at(0))
    assert early.admit(wrong, at(1), 0) == []
    assert early.admit(right, at(1), 0) == [right]
    assert early.release(at(1), HOLD_NS - 1) == []
    assert early.release(at(1), HOLD_NS) == [wrong]


def test_an_engine_that_keeps_failing_is_replaced_and_its_events_and_warnings_end(live, sent):
    first, calm = live.engine, no_warning("town", "live", "mmi", 0)
    first.sites = [raised := calm.model_copy(update={"level": "strong"})]
    first.script = [lambda: [event("a", 1, "new")]] + [lambda: 1 / 0] * MAX_FAILURES_IN_A_ROW
    while first.script:
        live.advance()
    assert live.engine is not first
    assert sent == [event("a", 1, "new"), raised, calm, "its engine kept failing"]


def test_a_mute_withholds_a_sites_warning_unless_it_is_out(live, sent):
    out, new = (no_warning(name, "live", "mmi", 0).model_copy(update={"level": "felt"}) for name in ("out", "new"))
    live.engine.sites = [out]
    live.advance()
    live.mute_until_ns, live.engine.sites = 1, [new, out]
    live.advance()
    assert sent == [out, out]


def test_the_engine_waits_out_a_small_step_back_and_starts_afresh_after_a_large_one(live):
    first = live.engine
    first.drops["duplicate"] = 2
    live.set_time(at(100))
    live.set_time(at(95))
    assert (live.engine, live.now_ns) == (first, at(100))
    live.set_time(at(0))
    assert live.engine is not first
    assert live.now_ns == at(0)
    live.engine.snapshot = lambda *_: EngineSnapshot(*[0] * len(EngineSnapshot._fields))._replace(drops=Counter())
    assert live.snapshot({}).drops == {"duplicate": 2}


def test_a_backlog_gets_most_of_the_time_however_slow_the_decisions(live, monkeypatch):
    elapsed_ms, decided_ms = [0], []

    def feed(packet, now_ns):
        elapsed_ms[0] += 1

    def advance(now_ns):
        elapsed_ms[0] += 40
        decided_ms.append(elapsed_ms[0])
        return []

    live.engine.feed, live.engine.advance = feed, advance
    monkeypatch.setattr(time, "monotonic_ns", lambda: elapsed_ms[0] * 10**6)
    live.set_time(time.time_ns() + 5 * SECOND_NS)  # so that the data's time stands still
    live.advanced_ns = live.now_ns
    engine_loop = pump_through(live, [packet("A", time.time_ns() - 2 * SECOND_NS)] * 1000)
    assert not engine_loop.drops
    assert decided_ms[-1] == elapsed_ms[0] < 1500
    assert max(np.diff(decided_ms)) < 200
