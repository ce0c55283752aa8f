"""One folder in the making: of an event, or of warnings that no alert accounts for."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage
from eewd.core.times import SECOND_NS, from_datetime
from eewd.formats.evidence import Evidence
from eewd.recording.saved_event import SavedFolder, SavingPlan

BEFORE_NS = 60 * SECOND_NS  # for the filters and the picker to settle as they had
AFTER_WARNING_S = 60.0
LAPSE_S = 60.0  # a station stage may never hear an event's end
# A small network is saved often, so that a crash loses little. In a large one, the first seconds belong to the alert.
CHANNELS_PER_S, SHORTEST_DRAIN_S, FIRST_DRAIN_S = 300, 1.0, 5.0
DRAIN_S = 10.0  # the fastest channel's ring holds 15 s

FindEvidence = Callable[[], Evidence | None]


@dataclass(eq=False)
class Saving:
    folder: Path
    plan: SavingPlan
    start_ns: int
    last: EventMessage | None = None  # None where it holds only warnings
    find_evidence: FindEvidence = lambda: None
    audited: tuple[EventMessage, Evidence] | None = None  # the last message that the engine could account for
    warnings: list[OnsiteMessage | SiteMessage] = field(default_factory=list)
    saved_warning_count: int = 0
    saved_until_ns: dict[str, int] = field(default_factory=dict)  # by channel; filled as they are read
    replaces: list[Self] = field(default_factory=list)  # whose waveforms it holds too
    due_s: float = 0.0
    heard_s: float = field(default_factory=time.monotonic)
    warned_until_s: float = 0.0
    begun: bool = False
    is_new: bool = False  # its folder is of this run
    given_up: bool = False
    crowded_out_at: float | None = None  # its rank then: it tries again if it grows

    def __post_init__(self) -> None:
        self.due_s = time.monotonic() + min(len(self.plan.channel_ids) / CHANNELS_PER_S, FIRST_DRAIN_S)

    @classmethod
    def of_event(cls, message: EventMessage, plan: SavingPlan) -> Self:
        return cls(plan.events_dir / message.event_id, plan, from_datetime(message.origin.time) - BEFORE_NS, message)

    @classmethod
    def of_warning(cls, message: OnsiteMessage | SiteMessage, plan: SavingPlan) -> Self:
        if isinstance(message, OnsiteMessage):
            began, station = message.p_time, re.sub("[^A-Za-z0-9]+", "-", message.station)
            name = f"onsite-{began:%Y%m%d-%H%M%S}-{station}"
        else:
            began, name = message.data_time, f"wavefield-{message.data_time:%Y%m%d-%H%M%S}"
        return cls(plan.events_dir / name, plan, from_datetime(began) - BEFORE_NS)

    @property
    def is_alerting(self) -> bool:
        return self.last is not None and self.last.alert and not self.last.has_ended

    @property
    def is_over(self) -> bool:
        now_s = time.monotonic()
        is_followed = self.last is not None and not self.last.has_ended and now_s < self.heard_s + LAPSE_S
        return not is_followed and now_s >= self.warned_until_s

    @property
    def magnitude(self) -> float | None:
        return self.last.magnitude.value if self.last and self.last.status != "cancel" else None

    @property
    def rank(self) -> float:
        return SavedFolder(0, self.magnitude, bool(self.warnings)).rank(self.plan)

    def add_warning(self, message: OnsiteMessage | SiteMessage) -> None:
        self.warnings.append(message)
        if rests_on_stations(message):
            self.warned_until_s = time.monotonic() + AFTER_WARNING_S

    def take_over(self, other: Self) -> None:
        self.replaces.append(other)
        self.warnings += other.warnings
        self.warned_until_s = max(self.warned_until_s, other.warned_until_s)

    def put_off(self) -> None:
        self.due_s = time.monotonic() + min(max(len(self.plan.channel_ids) / CHANNELS_PER_S, SHORTEST_DRAIN_S), DRAIN_S)

    def audit(self) -> tuple[EventMessage, Evidence | None] | None:
        """What its QuakeML should say now. The engine drops an event that it cancels, so the last evidence is kept."""
        if (last := self.last) is None:
            return None
        if not (self.audited and self.audited[0] is last) and (evidence := self.find_evidence()):
            self.audited = last, evidence
        if self.audited is None:
            return last, None
        # Residuals hold only for the origin that they were reckoned from.
        message, evidence = self.audited
        if last.status == "cancel":
            return message.model_copy(update={"status": "cancel", "reason": last.reason}), evidence
        return last, evidence if message.origin == last.origin else None


def rests_on_stations(message: OnsiteMessage | SiteMessage) -> bool:
    """And on no event."""
    return isinstance(message, OnsiteMessage) or message.cause in ("onsite", "wavefield")
