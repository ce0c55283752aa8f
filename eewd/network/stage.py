"""The life of events: declared, updated, alerted, and ended by `final` or `cancel`.

Invariants: an event's first message is `new` and its last `final` or `cancel`; its sequence rises by one; `alert` never
turns false; a pick is the P wave of at most one event.
"""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime

from eewd.core.guard import Guard
from eewd.core.inventory import Inventory
from eewd.core.messages import EventMessage, Mode, Status
from eewd.core.observations import ChannelStatus, Observation, Peaks, Pick, PWindowUpdate
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS, from_datetime, to_ns
from eewd.network.alerting import reason_to_withdraw, shortfall, warrants_alert
from eewd.network.detection.crests import Crests
from eewd.network.detection.detector import Detector
from eewd.network.detection.identity import event_for
from eewd.network.detection.successors import Successors
from eewd.network.event import REPEAT_EVERY, Event, Rules, compose, is_news, restate
from eewd.network.location.locate import Locator
from eewd.network.location.travel_times import TravelTimes
from eewd.network.pacing import Pacing
from eewd.network.picks.arrivals import Arrival, Arrivals
from eewd.network.picks.envelopes import Envelopes
from eewd.network.picks.inferred import InferredPicks
from eewd.network.picks.motions import Motions
from eewd.network.progress import is_over
from eewd.network.stations import Stations
from eewd.network.survey import survey
from eewd.network.tracker import Tracker
from eewd.profiles.model import Profile

REMEMBERED_S = 400.0  # a closed event's waves are still crossing a wide network
REJECTED_FOR_NS = 3 * SECOND_NS
FAILING_FOR_NS = 5 * SECOND_NS
CUT_SHORT = "cut short by an internal error: the estimate may be too small"


class NetworkStage:
    def __init__(
        self,
        inventory: Inventory,
        settings: EngineSettings,
        profile: Profile,
        mode: Mode,
        all_clear: Callable[[EventMessage], datetime] = lambda message: message.origin.time,
        report_error: Callable[[str], None] | None = None,
    ) -> None:
        """An alert's `final` waits for its `all_clear`. Without `report_error`, exceptions are raised."""
        self.stations = Stations(inventory)
        self.motions = Motions(self.stations)
        self.events: list[Event] = []
        self.pick_count = 0
        self._mode, self._all_clear, self._report_error = mode, all_clear, report_error
        self._arrivals, self._envelopes, self._pacing = Arrivals(), Envelopes(), Pacing()
        self._rules = self._rules_of(settings, profile)
        self._detector = Detector(self._rules.locator, self._envelopes, settings.min_stations)
        inferred = InferredPicks(self._arrivals, self._envelopes)
        self._successors = Successors(self._arrivals, self._envelopes, inferred)
        self._crests = Crests(self._arrivals, self._envelopes, inferred)
        self.tracker = Tracker(self._arrivals, self._envelopes)

    def reconfigure(self, inventory: Inventory, settings: EngineSettings, profile: Profile) -> None:
        self.tracker.suspicions.clear_corrected(self.stations.inventory, inventory)
        self.stations.use(inventory)
        self.motions.use(inventory)
        self._rules = self._rules_of(settings, profile)
        self._detector.locator, self._detector.min_stations = self._rules.locator, settings.min_stations

    def receive(self, observations: Iterable[Observation], now_ns: int) -> None:
        picked: tuple[Arrival, ...] = ()
        for observation in observations:
            if isinstance(observation, ChannelStatus):
                self.stations.watch(observation, now_ns)
            elif isinstance(observation, Peaks):
                self._envelopes.add(observation)
                self.motions.add(observation)
            elif isinstance(observation, PWindowUpdate):
                self._arrivals.grow(observation)
            elif not isinstance(observation, Pick):
                self._arrivals.judge(observation)
            elif channel := self.stations.admit(observation.channel_id, observation.onset_ns):
                arrival = Arrival(observation, channel, self.stations.row_of[channel.channel_id], now_ns)
                if self._arrivals.add(arrival):
                    picked += (arrival,)
        for arrival in picked:  # last, since the status that tells a packet's delay follows its picks
            self.pick_count += 1
            arrival.weigh(self._envelopes.faded(arrival.pick))
            if self.stations.is_timely(arrival.station, arrival.onset_ns, now_ns):
                self._detector.add(arrival)

    def advance(self, now_ns: int) -> list[EventMessage]:
        self._arrivals.forget(now_ns)
        self.tracker.suspicions.lapse(now_ns)
        self.events = [event for event in self.events if not event.has_ended or event.age_s(now_ns) < REMEMBERED_S]
        due, messages = self._pacing.due(self.events, now_ns), list[EventMessage | None]()
        for event in due:
            with Guard(self._report_error, "locating an event"):
                self.tracker.relocate(event, self.events, now_ns)
        with Guard(self._report_error, "detecting events"):
            for event in self._detect(now_ns):
                due = [event, *(each for each in due if each is not event)]
        for event in due:
            if event in self.events:
                messages.append(self._try_update(event, now_ns))
        for event in self.events:
            if event.outcome and now_ns >= event.outcome_due_ns:
                messages.append(self._tell_outcome(event, event.outcome, now_ns))
        return list(filter(None, messages))

    def finish(self, now_ns: int) -> list[EventMessage]:
        messages = list[EventMessage | None]()
        for event in [event for event in self.events if not event.closed]:
            with Guard(self._report_error, "ending an event") as guard:
                if event.updated_ns != now_ns:  # it was waiting for its turn, and data have come since
                    self.tracker.relocate(event, self.events, now_ns)
                    self.tracker.measure(event, self.events, now_ns)
                messages.append(self._conclude(event, now_ns))
            if guard.failed:
                self._give_up(event)
        for event in self.events:
            if event.outcome:
                messages.append(self._tell_outcome(event, event.outcome, now_ns, at_once=True))
        return list(filter(None, messages))

    def _rules_of(self, settings: EngineSettings, profile: Profile) -> Rules:
        travel_times = TravelTimes(profile.crust.layers, profile.crust.vp_vs)
        return Rules(settings, profile, Locator(self.stations, self._arrivals, travel_times))

    def _detect(self, now_ns: int) -> Iterator[Event]:
        up_to_date = not self.events
        while found := self._detector.detect(self.events, now_ns):
            source, picks = found
            if not up_to_date and any(arrival.late for arrival in picks):
                # They may be the later waves of an event that has not yet been measured on the same backlog.
                self._catch_up(now_ns)
                self._detector.try_again(picks)
                up_to_date = True
            elif not (event := event_for(source, picks, self.events, self._rules)):
                self._detector.spend(picks)
            elif self._first_measure(event, now_ns):
                yield event
        for event in self._successors.detect(self.events, self._rules, now_ns):
            if self._first_measure(event, now_ns):
                yield event
        event = self._crests.detect(self.events, self._rules, now_ns)
        if event and self._first_measure(event, now_ns):
            yield event

    def _catch_up(self, now_ns: int) -> None:
        for event in self.events:
            with Guard(self._report_error, "updating an event"):
                if event.closed:
                    self.tracker.update_levels(event, self.events)
                else:
                    self.tracker.relocate(event, self.events, now_ns)
                    self.tracker.measure(event, self.events, now_ns)

    def _first_measure(self, event: Event, now_ns: int) -> bool:
        """Of an event that is new or has moved. Whether it stands."""
        with Guard(self._report_error, "declaring an event") as guard:  # its update will try again
            self.tracker.relocate(event, self.events, now_ns)
            self.tracker.measure(event, self.events, now_ns)
        if not (event.size or guard.failed):
            self._discard(event)
        return event in self.events

    def _try_update(self, event: Event, now_ns: int) -> EventMessage | None:
        event.updated_ns, event.measured_steps = now_ns, event.steps
        with Guard(self._report_error, "updating an event"):
            message = self._update(event, now_ns)
            event.failing_since_ns = None
            return message
        event.failing_since_ns = event.failing_since_ns or now_ns
        if now_ns - event.failing_since_ns >= FAILING_FOR_NS:
            self._give_up(event)
        return None

    def _update(self, event: Event, now_ns: int) -> EventMessage | None:
        self.tracker.measure(event, self.events, now_ns)
        reason = self.tracker.rejection_reason(event)
        if reason and event.reached_ns - (event.rejected_since_ns or 0) >= REJECTED_FOR_NS:
            return self._cancel(event, now_ns, reason)
        size = event.size if event.proven and not reason else None
        if size:
            event.alert |= warrants_alert(size, event.rules.settings.alert_magnitude)
        # A backlog may hold all of an event, which is then told before it ends.
        if (event.last_message or not size) and is_over(event, self._arrivals, self._envelopes, now_ns):
            return self._conclude(event, now_ns)
        return self._send(event, "update", now_ns) if size else None

    def _conclude(self, event: Event, now_ns: int) -> EventMessage | None:
        """Its `cancel`, or nothing: it is closed with an outcome."""
        reason = self.tracker.rejection_reason(event) or self.tracker.reason_in_hindsight(event, self.events)
        if not reason and event.alert and event.size:
            reason = reason_to_withdraw(event.size, event.rules.settings.alert_magnitude)
        if reason or not event.proven:
            return self._cancel(event, now_ns, reason)
        self.tracker.check_clocks(event, now_ns)
        if event.last_message and event.size:
            self._survey(event, now_ns)
            remark = shortfall(event.size, event.rules.settings.alert_magnitude) if event.alert else None
            event.outcome = compose(event, event.size, self._mode, "final", now_ns, remark)
        event.closed = True
        return None

    def _give_up(self, event: Event) -> None:
        if event.last_message:
            event.closed, event.outcome = True, event.last_message.model_copy(update={"reason": CUT_SHORT})
        else:
            self._discard(event)

    def _tell_outcome(self, event: Event, outcome: EventMessage, now_ns: int, at_once: bool = False) -> EventMessage:
        """As an `update` while S is still inside an alert's area, and then as the `final`."""
        message, clear_ns = restate(event, outcome, "final", now_ns), now_ns
        if message.alert and not at_once:
            with Guard(self._report_error, "timing an all-clear"):
                clear_ns = from_datetime(self._all_clear(message)) + to_ns(event.prolonged_s)
        if now_ns < clear_ns:
            message = restate(event, outcome, "update", now_ns)
            event.outcome_due_ns = min(clear_ns, now_ns + to_ns(REPEAT_EVERY.total_seconds()))
        else:
            event.outcome = None
        event.last_message = message
        return message

    def _cancel(self, event: Event, now_ns: int, reason: str | None) -> EventMessage | None:
        message = self._send(event, "cancel", now_ns, reason) if event.last_message else None
        self._discard(event)
        return message

    def _discard(self, event: Event) -> None:
        # An onset that was expected in vain may still be the P wave of a source that the picks can find.
        freed = [] if event.last_message else [each for each in event.picks if each.expected and not each.inferred]
        self._detector.spend(set(event.picks).difference(freed))
        self._detector.try_again(freed)
        for arrival in freed:
            arrival.expected = False
        event.claim([])
        self.events.remove(event)

    def _send(self, event: Event, status: Status, now_ns: int, reason: str | None = None) -> EventMessage | None:
        if status == "update":
            self._survey(event, now_ns)
        assert event.size
        message = compose(event, event.size, self._mode, status if event.last_message else "new", now_ns, reason)
        shaken_more = event.footprint and event.footprint.is_news
        if status == "update" and not (shaken_more or is_news(message, event.last_message)):
            return None
        event.last_message = message
        return message

    def _survey(self, event: Event, now_ns: int) -> None:
        with Guard(self._report_error, "fitting a fault's line") as guard:
            survey(event, self.events, self.motions, self.tracker.suspicions.reasons, now_ns)
        if guard.failed:  # its message goes without
            event.footprint = None
