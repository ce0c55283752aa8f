import pytest

from eewd.publish.lifecycle import Ledger, end_after_crash
from tests.support.messages import at, event


def test_a_new_event_keeps_its_id():
    assert Ledger(at(-1), ["other"]).enter(event("a")) == event("a")


@pytest.mark.parametrize(("started_s", "journalled"), [(-1, ["a"]), (1, [])], ids=["journalled", "journal lost"])
def test_an_event_that_an_earlier_run_may_have_declared_gets_one_id_of_its_own(started_s, journalled):
    ledger = Ledger(at(started_s), journalled)
    (event_id,) = {ledger.enter(event("a", n, status)).event_id for n, status in enumerate(("new", "update", "final"))}
    assert event_id.startswith("a-")


def test_no_message_follows_a_final_under_the_same_id():
    ledger = Ledger(at(-1), [])
    ledger.enter(event("a", 1, "final"))
    assert ledger.enter(event("a", 1, "new")).event_id != "a"


def test_ends_clear_unjournalled_messages_and_a_cancel_stays_one():
    assert end_after_crash(event("a", 7)) == event("a", 100_007, "final")
    assert end_after_crash(event("a", 7, "cancel")).status == "cancel"
