"""One earthquake's state, from its first picks until its coda has died away, and that state as a message."""

import re
from array import array
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.geo import distance_km
from eewd.core.inventory import station_of
from eewd.core.messages import EventMessage, Magnitude, Mode, Origin, Status
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS, to_datetime
from eewd.network.location.locate import Locator
from eewd.network.location.travel_times import Hypocentre
from eewd.network.picks.arrivals import Arrival
from eewd.network.picks.levels import LevelCurve
from eewd.network.rupture.footprint import Footprint
from eewd.network.rupture.scaling import duration_s
from eewd.network.sizing import EventSize
from eewd.profiles.model import Profile

LEAP_NS = 2 * SECOND_NS
LONGEST_S = 230.0  # the stations follow a pick for little more
VALID_FOR = timedelta(seconds=60)
REPEAT_EVERY = timedelta(seconds=5)
RISING_NS, RISING_BY, RISING_FROM = 8 * SECOND_NS, 0.12, 6.0


class SizeHistory:
    """By data time."""

    def __init__(self) -> None:
        self.times_ns, self.magnitudes = array("q"), array("d")

    def __len__(self) -> int:
        return len(self.times_ns)

    def add(self, time_ns: int, magnitude: float) -> None:
        self.times_ns.append(time_ns)
        self.magnitudes.append(magnitude)

    def magnitude_at(self, time_ns: int) -> float:
        """The last one up to a time, or the first."""
        return self.magnitudes[max(bisect(self.times_ns, time_ns) - 1, 0)]

    def most_by(self, time_ns: int) -> float:
        """As `magnitude_at`. Where a backlog leapt over that time, it may already have been what came after."""
        index = bisect(self.times_ns, time_ns)
        leapt = 0 < index < len(self) and time_ns - self.times_ns[index - 1] > LEAP_NS
        return max(self.magnitude_at(time_ns), self.magnitudes[index]) if leapt else self.magnitude_at(time_ns)


@dataclass(frozen=True, slots=True)
class Rules:
    """What an event is judged by. It keeps those of its beginning, so that a reload cannot cancel a true alert."""

    settings: EngineSettings
    profile: Profile
    locator: Locator


@dataclass(eq=False)
class Event:
    event_id: str
    source: Hypocentre
    rules: Rules
    picks: list[Arrival] = field(default_factory=list)  # in the order of their onsets
    size: EventSize | None = None
    footprint: Footprint | None = None
    history: SizeHistory = field(default_factory=SizeHistory)
    levels: LevelCurve | None = None
    prolonged_s: float = 0.0  # its strongest shaking came this much later than its size explains
    renewed_ns: int = 0  # the lag at which its stations' shaking last rose again
    successor: "Event | None" = None  # found in its waves, and watching its stations from then on
    proven: bool = False  # to be an earthquake, and no rise of the noise. Until then it sends nothing.
    alert: bool = False
    closed: bool = False  # it is measured no more
    last_message: EventMessage | None = None
    outcome: EventMessage | None = None  # once it is closed, the `final` that it has yet to send
    wrong_gains: dict[str, str] = field(default_factory=dict)
    revision: int = -1  # of the arrivals, when its picks were last gathered
    measured_from: tuple[object, ...] = ()  # all that its size depends on
    measured_steps: int = 0  # its `steps` at its last update
    # By data time:
    reached_ns: int = 0  # how far the foremost of its stations has come
    rejected_since_ns: int | None = None  # since when its picks have failed screening
    # By the clock:
    picked_ns: int = 0  # when its newest pick came
    updated_ns: int = 0
    gains_checked_ns: int = 0
    watched_ns: int = 0  # when its stations were last watched for a successor
    failing_since_ns: int | None = None  # since when each update has raised an exception
    outcome_due_ns: int = 0  # when to repeat its outcome, or to send it

    @property
    def has_ended(self) -> bool:
        return self.closed and self.outcome is None

    def claim(self, picks: Sequence[Arrival]) -> None:
        for arrival in self.picks:
            arrival.claimed = False
        self.picks = list(picks)
        for arrival in self.picks:
            arrival.claimed = True
        self.picked_ns = max((arrival.received_ns for arrival in self.picks), default=0)

    @property
    def steps(self) -> int:
        """How many P windows its picks have reported."""
        return sum(arrival.steps for arrival in self.picks)

    def train_end_s(self, s_s: Floats) -> Floats:
        """When, after the origin, the strong shaking is over at stations with these S travel times."""
        magnitude = self.history.magnitudes[-1] if self.history else 4.0
        return np.minimum(1.3 * s_s + 1.5 * duration_s(magnitude + 0.3) + 4 + self.prolonged_s, LONGEST_S)

    def age_s(self, now_ns: int) -> float:
        return (now_ns - self.source.time_ns) / SECOND_NS


def name_event(first: Arrival) -> str:
    """From the data alone, so that a replay and a second daemon give the same name."""
    station = re.sub("[^A-Za-z0-9]+", "-", station_of(first.pick.channel_id))
    return f"{to_datetime(first.onset_ns):%Y%m%d-%H%M%S}-{station}"


def compose(
    event: Event, size: EventSize, mode: Mode, status: Status, now_ns: int, reason: str | None = None
) -> EventMessage:
    source, now = event.source, to_datetime(now_ns)
    return EventMessage(
        mode=mode,
        event_id=event.event_id,
        sequence=event.last_message.sequence + 1 if event.last_message else 1,
        status=status,
        alert=event.alert,
        data_time=now,
        sent=now,
        expires=now + VALID_FOR,
        origin=Origin(
            time=to_datetime(source.time_ns),
            latitude=round(source.latitude, 4),
            longitude=round(source.longitude, 4),
            depth_km=round(source.depth_km, 1),
            uncertainty_km=round(source.uncertainty_km, 1),
        ),
        magnitude=Magnitude(
            value=round(size.magnitude, 2),
            sigma=round(size.sigma, 2),
            lower_bound=size.growing or _still_rising(event, size),
            estimates={method: value and round(value, 2) for method, value in size.estimates.items()},
        ),
        rupture=size.extent.rupture,
        station_count=len(event.picks),
        reason=reason,
    )


def restate(event: Event, message: EventMessage, status: Status, now_ns: int) -> EventMessage:
    """What an earlier message said, as the event's next."""
    assert event.last_message
    now = to_datetime(now_ns)
    times = {"data_time": now, "sent": now, "expires": now + VALID_FOR}
    reason = None if status == "update" else message.reason
    return message.model_copy(
        update={"sequence": event.last_message.sequence + 1, "status": status, "reason": reason, **times}
    )


def _still_rising(event: Event, size: EventSize) -> bool:
    return size.magnitude > max(event.history.magnitude_at(event.reached_ns - RISING_NS) + RISING_BY, RISING_FROM)


def is_news(message: EventMessage, last: EventMessage | None) -> bool:
    if last is None or message.data_time - last.data_time >= REPEAT_EVERY or _flags(message) != _flags(last):
        return True
    moved_km = distance_km(
        message.origin.latitude, message.origin.longitude, last.origin.latitude, last.origin.longitude
    )
    grown = message.rupture.length_km / last.rupture.length_km if message.rupture and last.rupture else 1.0
    return moved_km >= 1 or abs(message.magnitude.value - last.magnitude.value) >= 0.03 or abs(grown - 1) >= 0.05


def _flags(message: EventMessage) -> tuple[object, ...]:
    return (
        message.alert,
        message.magnitude.lower_bound,
        message.station_count,
        message.rupture and (message.rupture.plateau, message.rupture.line is None),
    )
