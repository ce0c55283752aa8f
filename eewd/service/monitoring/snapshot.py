"""The daemon's figures at one moment. Health, the metrics and the dashboard read these, and no running part."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from eewd.engine import EngineSnapshot
from eewd.mqtt.link import BrokerLink
from eewd.publish.outputs import OutputSnapshot
from eewd.service.clock import ClockSnapshot
from eewd.service.setup import Setup


class Problem(NamedTuple):
    kind: str  # stays the same while the figures in the text change
    text: str
    stops_alerts: bool = False
    logs_itself: bool = False
    of_the_broker: bool = False  # and so no news while alerts cannot reach it either


class LinkState(NamedTuple):
    name: str
    address: str
    is_up: bool


@dataclass(frozen=True)
class PartSnapshot:
    """Of an input, or of another part that only some daemons have."""

    problems: Sequence[Problem] = ()
    links: Sequence[LinkState] = ()
    drops: Counter[str] = field(default_factory=Counter)
    packet_count: int = 0
    suspect_stations: Mapping[str, str] = field(default_factory=dict)
    latency_s: Mapping[str, float] = field(default_factory=dict)  # by station: transport and record length
    unheard_stations: Sequence[str] = ()  # asked for, and never heard


@dataclass(frozen=True)
class Snapshot:
    setup: Setup
    parts: Sequence[PartSnapshot]
    engine: EngineSnapshot
    clock: ClockSnapshot
    outputs: OutputSnapshot
    drops: Counter[str]  # of all parts and the engine
    error_count: int
    starting: bool
    stalled: bool
    muted: bool
    reload_problem: str | None
    recorder_problem: str | None

    @property
    def latency_s(self) -> dict[str, float]:
        return {station: latency_s for part in self.parts for station, latency_s in part.latency_s.items()}


def of_broker_links(cargo: str, links: Sequence[BrokerLink], *, vital: bool = False) -> PartSnapshot:
    """`cargo` is what they carry. If it is `vital`, no alert can come while all are down."""
    broken = [link for link in links if link.problem]
    problems = [
        Problem(
            f"MQTT {cargo}" + (f" at {link.node.address}" if len(links) > 1 else ""),
            f"No {cargo} can pass the broker at {link.node.address}: {link.problem}.",
            stops_alerts=vital and len(broken) == len(links),
            of_the_broker=True,
        )
        for link in broken
    ]
    return PartSnapshot(problems, [LinkState(f"mqtt_{cargo}", link.first_address, not link.problem) for link in links])
