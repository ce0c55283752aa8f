"""The life of events: declared, updated, alerted, and ended by `final` or `cancel`.

Invariants: an event's first message is `new` and its last `final` or `cancel`; its sequence rises by one; `alert` never
turns false; a pick is the P wave of at most one event.
"""

import math
from collections.abc import Iterable, Sequence

from eewd.core.inventory import Inventory
from eewd.core.messages import EventMessage, Mode, Status
from eewd.core.observations import ChannelStatus, Observation, Peaks, Pick, PWindowUpdate
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS
from eewd.network.alerting import reason_to_withdraw, warrants_alert
from eewd.network.detection import overlap
from eewd.network.detection.detector import Detector
from eewd.network.event import Event, compose, is_news, name_event
from eewd.network.location.locate import Locator
from eewd.network.location.travel_times import Hypocentre, TravelTimes
from eewd.network.picks.arrivals import Arrival, Arrivals
from eewd.network.picks.envelopes import Envelopes
from eewd.network.stations import Stations
from eewd.network.tracker import REJECTED_FOR_NS, Tracker
from eewd.profiles.model import Profile

REMEMBERED_S = 400.0  # a closed event's waves are still crossing a wide network
FORESHOCK_MAGNITUDE = 5.5
FORESHOCK_S = 3.0


PENDING_NS = 5 * SECOND_NS  # after its last pick, an event that has not alerted still may
URGENT_NS, ROUTINE_NS, BACKGROUND_NS = SECOND_NS // 20, SECOND_NS // 4, SECOND_NS
PER_PICK_NS = SECOND_NS // 250  # the more picks, the oftener one grows and the more an update costs
SELDOM_NS = SECOND_NS // 10  # calls that come no oftener than this get all that is due


class NetworkStage:
    def __init__(self, inventory: Inventory, settings: EngineSettings, profile: Profile, mode: Mode) -> None:
        self.stations = Stations(inventory)
        self.events: list[Event] = []
        self.pick_count = 0
        self._settings, self._mode = settings, mode
        self._arrivals, self._envelopes, self._pacing = Arrivals(), Envelopes(), Pacing()
        self._locator = Locator(self.stations, self._arrivals, TravelTimes(profile.crust.layers, profile.crust.vp_vs))
        self._detector = Detector(self._locator, settings.min_stations)
        self.tracker = Tracker(self._locator, self._arrivals, self._envelopes, profile)

    def reconfigure(self, inventory: Inventory, settings: EngineSettings, profile: Profile) -> None:
        self.stations.use(inventory)
        self._settings, self._detector.min_stations, self.tracker.profile = settings, settings.min_stations, profile
        self._locator.travel_times = TravelTimes(profile.crust.layers, profile.crust.vp_vs)

    def receive(self, observations: Iterable[Observation], now_ns: int) -> None:
        for observation in observations:
            if isinstance(observation, ChannelStatus):
                self.stations.watch(observation)
            elif isinstance(observation, Peaks):
                self._envelopes.add(observation)
            elif isinstance(observation, PWindowUpdate):
                self._arrivals.grow(observation)
            elif not isinstance(observation, Pick):
                self._arrivals.judge(observation)
            elif channel := self.stations.admit(observation.channel_id, observation.onset_ns):
                arrival = Arrival(observation, channel, self.stations.row_of[channel.channel_id], now_ns)
                self._arrivals.add(arrival)
                self._detector.add(arrival)
                self.pick_count += 1

    def advance(self, now_ns: int) -> list[EventMessage]:
        self._arrivals.forget(now_ns)
        self.events = [event for event in self.events if not event.closed or event.age_s(now_ns) < REMEMBERED_S]
        due = self._pacing.due(self.events, now_ns)
        for event in due:
            self.tracker.relocate(event, self.events, now_ns)
        while found := self._detector.detect(self.events, now_ns):
            if (declared := self._declare(*found, now_ns)) and declared not in due:
                due.insert(0, declared)
        return [message for event in due if (message := self._update(event, now_ns))]

    def finish(self, now_ns: int) -> list[EventMessage]:
        running = [event for event in self.events if not event.closed]
        for event in running:
            if event.updated_ns != now_ns:  # it was waiting for its turn, and data have come since
                self.tracker.relocate(event, self.events, now_ns)
                self.tracker.measure(event, self.events, now_ns)
        return [message for event in running if (message := self._conclude(event, now_ns))]

    def _declare(self, source: Hypocentre, picks: list[Arrival], now_ns: int) -> Event | None:
        """A new event, or the one whose rupture this continues."""
        event = next(
            (each for each in self.events if not each.closed and overlap.same_rupture(each, source)),
            None,
        )
        if event is None:
            event = Event(name_event(picks[0]), source)
            self.events.append(event)
        elif (
            event.history.magnitude_at(picks[0].onset_ns) < FORESHOCK_MAGNITUDE
            and event.age_s(source.time_ns) > FORESHOCK_S
        ):
            event.source = source  # what had alerted was its foreshock: subscribers keep following one event
        else:
            self._detector.spend(picks)
            return None
        event.claim(picks)
        event.revision = -1
        self.tracker.relocate(event, self.events, now_ns)
        self.tracker.measure(event, self.events, now_ns)
        if not event.size:
            self._detector.spend(event.picks)
            self._discard(event)
            return None
        return event

    def _update(self, event: Event, now_ns: int) -> EventMessage | None:
        if not event.history or event.history.times_ns[-1] != now_ns:
            self.tracker.measure(event, self.events, now_ns)
        event.updated_ns, event.measured_steps = now_ns, event.steps
        reason = self.tracker.rejection_reason(event, self._settings.min_stations, now_ns)
        if reason and now_ns - (event.rejected_since_ns or now_ns) >= REJECTED_FOR_NS:
            return self._cancel(event, now_ns, reason)
        if self.tracker.is_over(event, now_ns):
            return self._conclude(event, now_ns)
        if reason or not event.size:
            return None
        event.alert |= warrants_alert(event.size, self._settings.alert_magnitude)
        return self._send(event, "update", now_ns)

    def _conclude(self, event: Event, now_ns: int) -> EventMessage | None:
        if reason := self.tracker.rejection_reason(event, self._settings.min_stations, now_ns):
            return self._cancel(event, now_ns, reason)
        if event.alert and event.size and (reason := reason_to_withdraw(event.size, self._settings.alert_magnitude)):
            return self._cancel(event, now_ns, reason)
        self.tracker.check_clocks(event)
        event.closed = True
        return self._send(event, "final", now_ns) if event.last_message else None

    def _cancel(self, event: Event, now_ns: int, reason: str) -> EventMessage | None:
        message = self._send(event, "cancel", now_ns, reason) if event.last_message else None
        self._detector.spend(event.picks)
        self._discard(event)
        return message

    def _discard(self, event: Event) -> None:
        event.claim([])
        self.events.remove(event)

    def _send(self, event: Event, status: Status, now_ns: int, reason: str | None = None) -> EventMessage | None:
        assert event.size
        message = compose(event, event.size, self._mode, status if event.last_message else "new", now_ns, reason)
        if status == "update" and not is_news(message, event.last_message):
            return None
        event.last_message = message
        return message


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
            if not event.alert and now_ns - event.picks[-1].onset_ns < PENDING_NS:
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
