"""One earthquake's state, from its first picks until its coda has died away."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.inventory import station_of
from eewd.core.messages import EventMessage
from eewd.core.times import SECOND_NS, to_datetime
from eewd.network.arrivals import Arrival
from eewd.network.history import History
from eewd.network.paths import Hypocentre
from eewd.network.sizing import Size
from eewd.network.source import duration_s

LONGEST_S = 230.0  # the envelopes hold little more


@dataclass(eq=False)
class Event:
    event_id: str
    source: Hypocentre
    picks: list[Arrival] = field(default_factory=list)  # in the order of their onsets
    size: Size | None = None
    history: History = field(default_factory=History)
    alert: bool = False
    closed: bool = False
    last_message: EventMessage | None = None
    updated_ns: int = 0
    measured_steps: int = 0  # its `steps` then
    wrong_gains: dict[str, str] = field(default_factory=dict)
    gains_checked_ns: int = 0
    revision: int = -1  # of the arrivals, when its picks were last gathered
    doubted_ns: int | None = None  # since when its picks have failed screening

    def claim(self, picks: Sequence[Arrival]) -> None:
        for arrival in self.picks:
            arrival.claimed = False
        self.picks = list(picks)
        for arrival in self.picks:
            arrival.claimed = True

    @property
    def steps(self) -> int:
        """How many P windows its picks have reported."""
        return sum(arrival.steps for arrival in self.picks)

    def train_end_s(self, s_s: Floats) -> Floats:
        """When, after the origin, the strong shaking is over at stations with these S travel times."""
        magnitude = self.history.magnitudes[-1] if self.history else 4.0
        return np.minimum(1.3 * s_s + 1.5 * duration_s(magnitude + 0.3) + 4, LONGEST_S)

    def age_s(self, now_ns: int) -> float:
        return (now_ns - self.source.time_ns) / SECOND_NS


def name_event(first: Arrival) -> str:
    """From the data alone, so that a replay and a second daemon give the same name."""
    station = re.sub("[^A-Za-z0-9]+", "-", station_of(first.pick.channel_id))
    return f"{to_datetime(first.onset_ns):%Y%m%d-%H%M%S}-{station}"
