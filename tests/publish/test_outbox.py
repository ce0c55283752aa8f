from eewd.publish.outbox import MAX_BACKLOG, Outbox
from tests.support.messages import LIFE_S, at, event


def keys(messages):
    return [(message.event_id, message.sequence) for message in messages]


def test_alerts_go_first_and_each_event_stays_in_order():
    outbox = Outbox(None)
    for message in (event("small", alert=False), event("large", 1, alert=False), event("large", 2)):
        outbox.put(message)
    assert keys(outbox.due(at(6))) == [("large", 1), ("large", 2), ("small", 1)]


def test_a_message_stays_until_it_is_delivered_or_expires():
    expired = []
    outbox = Outbox(expired.append)
    for name in "ab":
        outbox.put(event(name, at_s=0))
    outbox.delivered(outbox.due(at(1))[0])
    assert keys(outbox.due(at(2))) == [("b", 1)]
    assert outbox.due(at(LIFE_S)) == []
    assert keys(expired) == [("b", 1)]


def test_a_long_outage_does_not_grow_it():
    outbox = Outbox(lambda message: None)
    for count in range(1000):
        outbox.put(event(f"e{count // 5}", count, at_s=count))
    due = outbox.due(at(0))
    assert len(due) <= MAX_BACKLOG
    assert keys(due)[-1] == ("e199", 999)


def test_an_end_outlasts_its_expiry_and_waits_for_what_is_current():
    outbox = Outbox(lambda message: None)
    for message in (event("old", 1), event("old", 2, "final"), event("current", at_s=500)):
        outbox.put(message)
    due = outbox.due(at(501))
    assert keys(due) == [("current", 1)]
    outbox.delivered(due[0])
    assert keys(outbox.due(at(501))) == [("old", 2)]
