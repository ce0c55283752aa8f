"""Ways in which a case's packets come late, and an engine whose clock runs on after them."""

import random
from collections import defaultdict

from eewd.core.inventory import station_of
from eewd.core.times import SECOND_NS, to_ns
from tests.engine.rig import Run

LONGEST_WAIT_NS = 400 * SECOND_NS


def rescheduled(batches, when):
    """`when` takes a packet's time and its channel. It gives the new time, or None if the packet is lost."""
    moved = defaultdict(list)
    for time_ns in sorted(batches):
        for packet in batches[time_ns]:
            if (new_ns := when(time_ns, packet.channel_id)) is not None:
                moved[new_ns].append(packet)
    return moved


def delayed(*choices_s, each=station_of):
    return lambda time_ns, channel_id: time_ns + to_ns(random.Random(each(channel_id)).choice(choices_s))


def stalled(case, from_s, for_s, spacing_s=0.0):
    """Each station's backlog then comes at once, in a random order, `spacing_s` after the one before."""
    stations = random.Random(0).sample(case.nearest(), len(case.nearest()))
    back_ns = {name: case.origin_ns + to_ns(from_s + for_s + spacing_s * n) for n, name in enumerate(stations)}
    start_ns = case.origin_ns + to_ns(from_s)
    return lambda time_ns, channel_id: time_ns if time_ns < start_ns else max(time_ns, back_ns[station_of(channel_id)])


def catching_up(case, from_s, for_s):
    """The backlog comes at three times the speed of the data."""
    start_ns = case.origin_ns + to_ns(from_s)
    return lambda time_ns, _: (
        time_ns if time_ns < start_ns else max(time_ns, start_ns + to_ns(for_s) + (time_ns - start_ns) // 3)
    )


def play_out(engine, batches, before=lambda now_ns: None):
    """As the daemon would, until the events have ended by themselves."""
    messages, now_ns = [], min(batches)
    for due_ns in [*sorted(batches), max(batches) + LONGEST_WAIT_NS]:
        while engine.open_events and now_ns + SECOND_NS < due_ns:
            now_ns += SECOND_NS
            messages += engine.advance(now_ns)
        now_ns = due_ns
        before(now_ns)
        for packet in batches.get(now_ns, ()):
            engine.feed(packet, now_ns)
        messages += engine.advance(now_ns)
    assert not engine.open_events
    return Run(engine, messages)
