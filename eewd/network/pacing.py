"""When each open event is updated."""

import math
from collections.abc import Sequence

from eewd.core.times import SECOND_NS
from eewd.network.event import Event

PENDING_NS = 5 * SECOND_NS  # after its last pick came, an event that has not alerted still may
URGENT_NS, ROUTINE_NS, BACKGROUND_NS = SECOND_NS // 20, SECOND_NS // 4, SECOND_NS
PER_PICK_NS = SECOND_NS // 250  # the more picks, the oftener one grows and the more an update costs
SELDOM_NS = SECOND_NS // 10  # calls that come no oftener than this get all that is due


class Pacing:
    """Which events are updated now. An update takes milliseconds, for which a new event's picks would have to wait."""

    def __init__(self) -> None:
        self._called_ns, self._took_turn = 0, False

    def due(self, events: Sequence[Event], now_ns: int) -> list[Event]:
        """In their own order."""
        running = [event for event in events if not event.closed]
        foremost = running and (running[-1], max(running, key=_magnitude))
        urgent, overdue_ns = [], {}
        for event in running:
            waited_ns = now_ns - event.updated_ns
            if not event.alert and now_ns - event.picked_ns < PENDING_NS:
                rested = waited_ns >= PER_PICK_NS * len(event.picks)
                if waited_ns >= URGENT_NS or (rested and event.steps != event.measured_steps):
                    urgent.append(event)
            elif waited_ns >= (interval_ns := ROUTINE_NS if event in foremost else BACKGROUND_NS):
                overdue_ns[event] = waited_ns - interval_ns
        routine = sorted(overdue_ns, key=lambda event: -overdue_ns[event])
        if now_ns - self._called_ns < SELDOM_NS:
            # One at a time, and the packets that queued behind it get a call of their own.
            routine = [] if self._took_turn else routine[:1]
        self._called_ns, self._took_turn = now_ns, bool(routine)
        return [event for event in running if event in urgent or event in routine]


def _magnitude(event: Event) -> float:
    """An event has none if its first measuring raised an exception. Its next update tries again."""
    return event.history.magnitudes[-1] if event.history else -math.inf
