from collections import Counter
from itertools import pairwise

import pytest

from eewd.core.inventory import Channel
from eewd.core.observations import Pick
from eewd.core.times import to_ns
from eewd.network.event import Event, SizeHistory
from eewd.network.location.travel_times import Hypocentre
from eewd.network.pacing import Pacing
from eewd.network.picks.arrivals import Arrival


def event(name, magnitude, alert=True, pick_count=4):
    channel = Channel("XX.A..HNZ", 0.0, 0.0, 0.0, "acceleration", 1.0, True)
    picks = [Arrival(Pick(channel.channel_id, 0, 0.1, 0.1, (0.0,) * 6), channel, 0, 0) for _ in range(pick_count)]
    made = Event(name, Hypocentre(0, 0.0, 0.0, 10.0, 3.0), None, picks, alert=alert)
    made.history.add(0, magnitude)
    return made


def updates(events, tick_s, seconds):
    pacing, found = Pacing(), []
    for now_ns in range(to_ns(tick_s), to_ns(seconds) + 1, to_ns(tick_s)):
        found.append(pacing.due(events, now_ns))
        for each in found[-1]:
            each.updated_ns = now_ns
    return found


def five():
    return [event("a", 4.0), event("largest", 7.0), event("c", 4.0), event("d", 5.0), event("newest", 4.0)]


def test_live_events_take_turns_and_the_largest_and_the_newest_get_most():
    found = updates(five(), 0.002, 20.5)
    assert max(len(one + other) for one, other in pairwise(found)) == 1
    counts = Counter(each.event_id for due in found for each in due)
    assert counts == pytest.approx({"a": 20, "largest": 80, "c": 20, "d": 20, "newest": 80}, rel=0.1)


def test_a_call_each_second_updates_every_event():
    events = five()
    assert updates(events, 1.0, 3) == [events] * 3


def test_a_pending_event_is_updated_when_a_pick_grows_and_out_of_turn():
    pending, other = event("pending", 3.9, alert=False), event("other", 6.0)
    pacing, events = Pacing(), [other, pending]
    pending.updated_ns = to_ns(1.0)
    assert pacing.due(events, to_ns(1.02)) == [other]
    pending.picks[0].steps += 1
    assert pacing.due(events, to_ns(1.021)) == [pending]


def test_a_pending_event_with_many_picks_cannot_take_every_call():
    crowded = event("crowded", 3.0, alert=False, pick_count=200)
    crowded.picks[0].steps += 1
    assert sum(map(len, updates([crowded], 0.002, 1.0))) == 20


def test_an_event_that_was_never_measured_is_due_and_holds_up_no_other():
    events = [event("sound", 6.0), event("unmeasured", 0.0, alert=False)]
    events[1].history = SizeHistory()
    assert updates(events, 1.0, 1) == [events]
