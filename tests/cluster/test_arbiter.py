"""Two stages' floors joined by a make-believe broker, in make-believe time."""

import random

import pytest

from eewd.cluster.arbiter import ORPHAN_S, Arbiter
from tests.support.messages import event

STEP_S = 0.05


class Pair:
    def __init__(self):
        self.floors, self.now_s, self.published = {1: Arbiter(1), 2: Arbiter(2)}, 0.0, []
        self.noticed = True  # whether a stage knows that its peer is gone

    def offer(self, number, event_id, status="update", magnitude=6.6, **changes):
        message = event(event_id, 1, status, at_s=self.now_s, **changes)
        sized = message.magnitude.model_copy(update={"value": magnitude})
        self.floors[number].offer(message.model_copy(update={"magnitude": sized}), self.now_s)

    def wait(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            peer_speaks = len(self.floors) == 2 or not self.noticed
            for floor in self.floors.values() if len(self.floors) == 2 else ():
                floor.pulse_s = self.now_s
            said = [each for floor in self.floors.values() for each in floor.due(self.now_s, peer_speaks=peer_speaks)]
            self.now_s += STEP_S
            self.published += said
            for message in said:
                for floor in self.floors.values():
                    floor.hear(message, self.now_s)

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
    del pair.floors[1]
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
    del pair.floors[2]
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


def test_an_alert_outlives_the_peers_cancel_as_a_new_event(pair):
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
    del pair.floors[1]
    pair.wait(3 * ORPHAN_S)
    assert pair.told == [("a", 1, "new"), ("a", 2, "final")]


def test_what_was_lost_with_the_connection_yields_to_the_peer():
    pair = Pair()
    pair.offer(1, "a", "new")
    cut_off = pair.floors.pop(1)
    assert cut_off.due(0, peer_speaks=True)
    cut_off.unsay(0)
    pair.offer(2, "b", "new")
    pair.wait(1)
    for message in pair.floors[2].published:
        cut_off.hear(message, pair.now_s)
    pair.floors[1] = cut_off
    pair.wait(3)
    assert pair.told == [("b", 2, "new")]


def test_a_restart_leaves_an_event_that_the_peer_has_ended(pair):
    del pair.floors[1]
    pair.offer(2, "b", "final")
    pair.wait(1)
    pair.floors[1] = Arbiter(1)
    pair.floors[1].recall(pair.published[:1], pair.now_s)
    pair.floors[1].hear(pair.floors[2].published[0], pair.now_s)
    pair.wait(3 * ORPHAN_S)
    assert pair.told == [("a", 1, "new"), ("a", 2, "final")]


@pytest.mark.parametrize("seed", range(40))
def test_whenever_one_dies_subscribers_see_one_whole_event(seed):
    chance, pair = random.Random(seed), Pair()
    victim, dies_at, pair.noticed = chance.choice([1, 2]), chance.randrange(22), chance.random() < 0.5
    for step in range(21):
        if step == dies_at:
            del pair.floors[victim]
        for number in chance.sample(list(pair.floors), len(pair.floors)):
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
