import re

import pytest

from eewd.core.settings import EngineSettings
from eewd.publish.lifecycle import (
    TRANSITIONS,
    Change,
    Lifecycle,
    PublishedEvent,
    State,
    cut_short,
    state_after,
)
from eewd.shaking.all_clear import all_clear_time
from eewd.shaking.prediction import with_shaking
from tests.support.messages import at, event, sized


class Subscriber:
    def __init__(self, started_s=-1, earlier=(), **options):
        self.lifecycle, self.messages = Lifecycle(at(started_s), **options), []
        self.lifecycle.recall(PublishedEvent(last, state_after(last), last if sent else None) for last, sent in earlier)
        self.lifecycle.listeners.append(lambda told: self.messages.append(told.message))

    def tell(self, *estimates):
        for estimate in estimates:
            self.lifecycle.tell(estimate)
            if estimate.has_ended:
                self.lifecycle.release(estimate.event_id)
        return [(each.event_id, each.sequence, each.status) for each in self.messages]

    def end_unfollowed(self):
        for each in self.lifecycle.unfollowed():
            self.lifecycle.end(each, "a crash")
        return self.tell()


def test_no_transition_reopens_an_end_or_takes_an_alert_back():
    assert TRANSITIONS.keys() == set(State)
    assert State.OPEN not in TRANSITIONS[State.ALERTING].values()
    assert TRANSITIONS[State.FINAL] == {Change.WITHDRAW: State.CANCELLED}
    assert not TRANSITIONS[State.CANCELLED]


def test_a_sound_event_passes_unchanged():
    estimates = [event("a", 1, "new", alert=False), event("a", 2), event("a", 3, "final")]
    subscriber = Subscriber()
    subscriber.tell(*estimates)
    assert subscriber.messages == estimates


def test_a_mute_stops_no_alert_that_is_out():
    subscriber = Subscriber()
    subscriber.tell(event("a", 1, "new"), event("a", 2, alert=False), event("a", 3, "final", alert=False))
    assert [each.alert for each in subscriber.messages] == [True] * 3


def test_an_event_that_an_earlier_run_may_have_declared_gets_one_id_of_its_own():
    (event_id,) = {
        told[0] for told in Subscriber(1).tell(*(event("a", 1, each) for each in ("new", "update", "final")))
    }
    assert event_id.startswith("a-")


def test_no_message_follows_a_final_under_the_same_id():
    assert Subscriber().tell(event("a", 1, "final"), event("a", 1, "new"))[1][0].startswith("a-")


def test_what_nobody_was_told_is_not_cancelled():
    assert Subscriber().tell(event("a", 1, "cancel")) == []


def test_after_a_crash_ends_clear_unjournalled_messages_and_a_cancel_stays_one():
    earlier = [(event("a", 7), True), (event("b", 7, "cancel"), False), (event("c", 7, "cancel"), True)]
    subscriber = Subscriber(earlier=earlier)
    assert (
        subscriber.end_unfollowed()
        == subscriber.end_unfollowed()
        == [("a", 100_007, "final"), ("b", 100_007, "cancel")]
    )
    assert subscriber.messages[0].reason == "cut short: a crash"


def test_the_same_earthquake_continues_an_earlier_runs_event_under_its_id():
    subscriber = Subscriber(60, earlier=[(event("a", 7), True)])
    subscriber.tell(event("other", 1, "new"))
    assert subscriber.end_unfollowed() == [("a", 100_007, "update")]


def test_an_earthquake_that_an_earlier_run_ended_is_told_again_only_if_it_proves_larger():
    subscriber = Subscriber(60, earlier=[(event("a", 7, "final"), True)])
    assert subscriber.tell(event("a", 1, "new"), event("a", 2)) == []
    assert [status for _, _, status in subscriber.tell(sized(event("a", 3), 7.2))] == ["new"]


@pytest.mark.parametrize("status", ["update", "final"])
def test_an_operators_cancel_holds_though_the_engine_goes_on(status):
    subscriber = Subscriber()
    subscriber.tell(event("a", 1, "new"), event("a", 2, status))
    assert subscriber.lifecycle.withdraw("a", "a blast", at(100))
    assert not subscriber.lifecycle.withdraw("a", "", at(101))
    if status == "update":
        subscriber.tell(sized(event("a", 3), 8.0), event("a", 4, "final"))
    last = subscriber.messages[-1]
    assert (last.sequence, last.status, last.alert, last.reason) == (
        3,
        "cancel",
        True,
        "the operator cancelled it: a blast",
    )
    assert last.expires == event(at_s=100).expires


def test_a_real_earthquake_that_runs_into_a_cancelled_event_is_told():
    subscriber = Subscriber()
    subscriber.tell(event("a", 1, "new"))
    subscriber.lifecycle.withdraw("a", "", at(6))
    later = event().origin.model_copy(update={"time": event(at_s=9).data_time})
    assert subscriber.tell(sized(event("a", 2, origin=later), 7.5))[-1][2] == "new"


def test_each_cap_document_refers_to_all_the_earlier_ones():
    lifecycle, documents = Lifecycle(cap_sender="alerts.example.org"), []
    for message in (event("a", 1, "new", alert=False), event("a", 2), event("a", 3), event("a", 4, "cancel")):
        lifecycle.hear(message)
        documents.append(lifecycle.next_cap(message))
    assert documents[0] is None
    assert b"<msgType>Alert<" in documents[1]
    references = re.search(b"<references>(.*)</references>", documents[3])[1].decode().split()
    assert references == [f"alerts.example.org,alerts.example.org.live.a.{n},2027-01-15T08:00:05-00:00" for n in (2, 3)]


def test_a_final_that_is_cut_short_lasts_until_s_has_crossed_the_area():
    last = with_shaking(sized(event(), 7.8), EngineSettings())
    assert cut_short(last, "a crash").expires == all_clear_time(last) > last.expires
