"""Two stages' arbiters joined by a make-believe broker, in make-believe time."""

import random
from collections import deque

import pytest

from eewd.cluster.arbiter import CLAIM_WAIT_S, ORPHAN_S, Arbiter, PeerState
from eewd.publish.lifecycle import Lifecycle, PublishedEvent, State
from tests.support.messages import event, sized

STEP_S = 0.05


class Stage:
    def __init__(self, number):
        self.lifecycle, self.said = Lifecycle(stage_number=number), []
        self.arbiter = Arbiter(self.lifecycle, number)
        self.lifecycle.listeners.append(lambda told: told.own and self.said.append(told.message))

    def due(self, now_s, peer):
        self.arbiter.take_turn(now_s, peer)
        self.arbiter.claim_is_out = self.arbiter.claims
        self.arbiter.take_turn(now_s, peer)
        said, self.said[:] = list(self.said), []
        return said

    def pulse(self):
        follows, has_left = (frozenset(self.arbiter.event_ids(ended=ended)) for ended in (False, True))
        return PeerState(True, True, follows, has_left, self.arbiter.claims)


class Pair:
    def __init__(self):
        self.stages, self.now_s, self.published = {1: Stage(1), 2: Stage(2)}, 0.0, []
        self.noticed = True  # whether a stage knows that its peer is gone
        self.pulses = True  # whether they tell each other which events they follow, as older versions do not

    def offer(self, number, event_id, status="update", magnitude=6.6, ahead_s=0, **changes):
        message = event(event_id, 1, status, at_s=self.now_s + ahead_s, **changes)
        self.stages[number].arbiter.offer(sized(message, magnitude), self.now_s)

    def wait(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            said = [each for number, stage in self.stages.items() for each in stage.due(self.now_s, self._peer(number))]
            self.now_s += STEP_S
            self.published += said
            for message in said:
                for stage in self.stages.values():
                    stage.arbiter.hear(message, self.now_s)

    def _peer(self, number):
        if peer := self.stages.get(3 - number):
            return peer.pulse() if self.pulses else PeerState(True, True)
        return PeerState(speaks=not self.noticed)

    @property
    def told(self):
        return [(message.event_id, message.sequence, message.status) for message in self.published]


@pytest.fixture
def pair():
    """Both have declared one earthquake, under different ids."""
    pair = Pair()
    pair.offer(1, "a", "new")
    pair.offer(2, "b", "new")
    pair.wait(1)
    assert pair.told == [("a", 1, "new")]
    return pair


def test_stages_that_agree_are_one_voice(pair):
    for status in ("update", "final"):
        pair.offer(2, "b", status, magnitude=7.0)
        pair.wait(0.2)
        pair.offer(1, "a", status, magnitude=7.0)
        pair.wait(1)
    pair.wait(3 * ORPHAN_S)
    assert pair.told == [("a", 1, "new"), ("a", 3, "update"), ("a", 5, "final")]


def test_a_stage_that_hangs_is_replaced_before_it_is_missed(pair):
    del pair.stages[1]
    pair.noticed = False
    pair.offer(2, "b", magnitude=7.0)
    pair.wait(0.8)
    pair.offer(2, "b", "final")
    pair.wait(STEP_S)
    assert pair.told == [("a", 1, "new"), ("a", 2, "update"), ("a", 4, "final")]


def test_an_alert_that_only_the_listener_raises_goes_out_and_stays():
    pair = Pair()
    pair.offer(1, "a", "new", alert=False)
    pair.offer(2, "b", "new", alert=True)
    pair.wait(0.5)
    del pair.stages[2]
    pair.offer(1, "a", "final", alert=False)
    pair.wait(STEP_S)
    assert [(each.event_id, each.alert) for each in pair.published] == [("a", False), ("a", True), ("a", True)]


def test_a_listener_corrects_its_peer_from_more_stations(pair):
    pair.offer(2, "b", magnitude=7.0, station_count=12)
    pair.wait(1)
    assert pair.told[1:] == [("a", 2, "update")]


@pytest.mark.parametrize("station_count", [4, 9])
def test_a_listener_neither_cancels_nor_corrects_from_no_more(pair, station_count):
    pair.offer(2, "b", magnitude=8.0, station_count=station_count)
    pair.wait(1)
    pair.offer(2, "b", "cancel")
    for _ in range(4):
        pair.wait(5)
        pair.offer(1, "a")
    assert {(event_id, sequence % 2) for event_id, sequence, _ in pair.told} == {("a", 1)}


@pytest.mark.parametrize("end", ["final", "cancel"])
def test_a_stage_whose_clock_steps_cannot_end_what_the_sound_one_follows(pair, end):
    pair.offer(1, "a", end, magnitude=5.1, ahead_s=40)
    for status in ("update", "update", "final"):
        pair.wait(1)
        pair.offer(2, "b", status)
    pair.wait(3 * ORPHAN_S)
    assert pair.told == [("a", 1, "new"), ("a", 2, "update"), ("a", 4, "update"), ("a", 6, "final")]
    assert pair.published[-1].magnitude.value == 6.6


def test_an_early_final_that_does_get_out_silences_no_larger_estimate(pair):
    pair.pulses = False
    pair.offer(1, "a", "final", magnitude=5.1, ahead_s=40)
    pair.wait(1)
    pair.offer(2, "b")
    pair.wait(1)
    assert pair.told[1:] == [("a", 3, "final"), ("b", 2, "new")]


def test_an_operators_cancel_at_one_stage_holds_at_the_other(pair):
    pair.stages[1].lifecycle.withdraw("a", "", 0)
    pair.wait(1)
    for number, event_id in ((1, "a"), (2, "b")):
        pair.offer(number, event_id, magnitude=7.5, station_count=20)
    pair.wait(3 * ORPHAN_S)
    assert pair.told[1:] == [("a", 103, "cancel")]


def test_an_alert_outlives_the_peers_cancel_as_a_new_event(pair):
    pair.pulses = False
    pair.offer(1, "a", "cancel")
    pair.wait(1)
    pair.offer(2, "b")
    pair.wait(1)
    assert pair.told[1:] == [("a", 3, "cancel"), ("b", 2, "new")]


def test_earthquakes_far_apart_are_two_events(pair):
    far = event().origin.model_copy(update={"latitude": -31.0})
    pair.offer(2, "c", "new", origin=far)
    pair.wait(1)
    assert pair.told == [("a", 1, "new"), ("c", 2, "new")]


def test_an_event_that_the_survivor_never_saw_still_ends():
    pair = Pair()
    pair.offer(1, "a", "new")
    pair.wait(1)
    del pair.stages[1]
    pair.wait(3 * ORPHAN_S)
    assert pair.told == [("a", 1, "new"), ("a", 2, "final")]


def test_what_was_lost_with_the_connection_yields_to_the_peer():
    pair = Pair()
    pair.offer(1, "a", "new")
    cut_off = pair.stages.pop(1)
    assert cut_off.due(0, PeerState(True))
    cut_off.arbiter.lose_connection(0)
    pair.offer(2, "b", "new")
    pair.wait(1)
    for message in pair.published:
        cut_off.arbiter.hear(message, pair.now_s)
    pair.stages[1] = cut_off
    pair.wait(3)
    assert pair.told == [("b", 2, "new")]


def test_a_restart_leaves_an_event_that_the_peer_has_ended(pair):
    del pair.stages[1]
    pair.offer(2, "b", "final")
    pair.wait(1)
    pair.stages[1] = Stage(1)
    pair.stages[1].lifecycle.recall([PublishedEvent(pair.published[0], State.ALERTING)])
    pair.stages[1].arbiter.hear(pair.published[-1], pair.now_s)
    pair.wait(3 * ORPHAN_S)
    assert pair.told == [("a", 1, "new"), ("a", 2, "final")]


@pytest.mark.parametrize("seed", range(40))
def test_whenever_one_dies_subscribers_see_one_whole_event(seed):
    chance, pair = random.Random(seed), Pair()
    victim, dies_at, pair.noticed = chance.choice([1, 2]), chance.randrange(22), chance.random() < 0.5
    for step in range(21):
        if step == dies_at:
            del pair.stages[victim]
        for number in chance.sample(list(pair.stages), len(pair.stages)):
            status = "new" if step == 0 else "final" if step == 20 else "update"
            pair.offer(number, f"id{number}", status, 4 + step / 10 + chance.uniform(0, 0.05), alert=step > 2)
            pair.wait(chance.choice([0, STEP_S, 2 * STEP_S]))
        pair.wait(0.25)
    pair.wait(3 * ORPHAN_S)
    event_ids, sequences, statuses = zip(*pair.told, strict=True)
    assert len(set(event_ids)) == 1
    assert list(sequences) == sorted(set(sequences))
    assert statuses == ("new", *["update"] * (len(statuses) - 2), "final")
    assert pair.published[-1].alert


def test_a_peer_that_claims_and_says_nothing_holds_no_event_up_for_long():
    for number in (1, 2):
        stage, stuck = Stage(number), PeerState(True, True, claims=True)
        stage.arbiter.offer(event("a", 1, "new"), 0)
        assert not stage.due(0, stuck)
        assert not stage.due(CLAIM_WAIT_S - STEP_S, stuck)
        assert stage.due(CLAIM_WAIT_S, stuck)


@pytest.mark.parametrize("was_contested", [False, True])
def test_a_claim_that_is_first_heard_after_an_outage_has_its_full_time(was_contested):
    stage, claiming = Stage(2), PeerState(True, True, claims=True)
    stage.due(0, claiming._replace(claims=was_contested))
    stage.arbiter.lose_connection(0)
    stage.arbiter.offer(event("b", 1, "new"), 1)
    assert not stage.due(5, claiming)
    assert stage.due(5 + CLAIM_WAIT_S, claiming)


@pytest.mark.parametrize("number", [1, 2])
def test_an_event_that_is_cancelled_before_it_is_told_leaves_no_claim(number):
    pair = Pair()
    pair.offer(number, "false", "new")
    pair.offer(number, "false", "cancel")
    pair.wait(1)
    assert pair.stages[number].pulse() == PeerState(True, True)
    pair.offer(1, "a", "new")
    pair.offer(2, "b", "new")
    pair.wait(STEP_S)
    assert pair.told == [("a", 1, "new")]


class LaggingStage(Stage):
    """Its link keeps the order, as TCP does, and takes any time in each direction."""

    def __init__(self, number):
        super().__init__(number)
        self.up, self.down = deque(), deque()
        self.peer, self.claimed, self.awaits_answer = PeerState(True, True), False, False

    def act(self, now_s):
        if self.down:
            received = self.down.popleft()
            if received == "answer":
                self.arbiter.claim_is_out, self.awaits_answer = True, False
            elif isinstance(received, PeerState):
                self.peer = received
            else:
                self.arbiter.hear(received, now_s)
        self.arbiter.take_turn(now_s, self.peer)
        self.up += self.said
        self.said.clear()
        if self.arbiter.claims != self.claimed and not self.awaits_answer:
            self.claimed = self.awaits_answer = self.arbiter.claims
            self.arbiter.claim_is_out = False
            self.up.append(self.pulse())


def test_first_messages_never_cross():
    openers = set()
    for seed in range(300):
        chance, stages, published = random.Random(seed), [LaggingStage(1), LaggingStage(2)], []
        declares_at = [chance.randrange(100, 200), chance.randrange(100)]
        for step in range(1000):
            for stage, peer, at_step in zip(stages, stages[::-1], declares_at, strict=True):
                if step == at_step:
                    stage.arbiter.offer(event(f"at{stages.index(stage)}", 1, "new"), step / 300)
                if chance.random() < 0.15:
                    stage.act(step / 300)
                if stage.up and chance.random() < 0.15:
                    peer.down.append(sent := stage.up.popleft())
                    if not isinstance(sent, PeerState):
                        stage.down.append(sent)
                        published.append(sent)
                    elif sent.claims:
                        stage.down.append("answer")
        assert [message.status for message in published] == ["new"], seed
        openers.add(published[0].event_id)
    assert len(openers) == 2
