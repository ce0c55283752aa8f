"""Could eewd alert now, and if not, why?"""

import asyncio
import logging
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from eewd.config.stations import channels_of
from eewd.core.inventory import station_of
from eewd.core.listing import name_some
from eewd.core.messages import Mode, State, StatusMessage
from eewd.core.timeliness import SILENT_NS, TOLERATED_LEAD_NS
from eewd.core.times import SECOND_NS, iso, to_datetime
from eewd.ingest.seedlink.links import SeedLinks
from eewd.mqtt.link import BrokerLink
from eewd.mqtt.topics import Topics
from eewd.publish.journal import Journal
from eewd.publish.publisher import Publisher
from eewd.recording.recorder import Recorder
from eewd.service.clock import Clock
from eewd.service.engine_loop import EngineLoop
from eewd.service.setup import Reloader, Setup
from eewd.service.supervisor import InternalErrors, Supervisor

log = logging.getLogger(__name__)

WATCH_S = 0.5
HEARTBEAT_S = 5.0
FIRST_DATA_S = 10.0
QUIET_START_S = 1.0  # links take a moment to connect, which is no news
REMEMBER_S = 60.0
BATCH_DROPS = ("batch_lost", "batch_damaged", "batch_version")


class Problem(NamedTuple):
    kind: str  # stays the same while the figures in the text change
    text: str
    stops_alerts: bool = False
    logs_itself: bool = False


@dataclass
class Recently:
    """Whether a counter has risen lately."""

    count: int = 0
    until_s: float = 0.0

    def rose(self, count: int) -> bool:
        if count > self.count:
            self.count, self.until_s = count, time.monotonic() + REMEMBER_S
        return time.monotonic() < self.until_s


@dataclass
class HealthMonitor:
    mode: Mode
    reloader: Reloader
    clock: Clock
    live: Supervisor
    engine_loop: EngineLoop
    faults: InternalErrors
    journal: Journal
    publisher: Publisher
    seedlinks: SeedLinks
    recorder: Recorder
    announcer: Any
    links: dict[str, list[BrokerLink]] = field(default_factory=dict)  # the broker's, besides the publisher's
    peers: Any = None  # in a network stage
    _started_s: float = field(default_factory=time.monotonic)
    _overload: Recently = field(default_factory=Recently)
    _flood: Recently = field(default_factory=Recently)
    _lost: Recently = field(default_factory=Recently)
    _faulted: Recently = field(default_factory=Recently)

    @property
    def setup(self) -> Setup:
        return self.reloader.setup

    def status(self) -> StatusMessage:
        return self._assess()[0]

    async def watch(self) -> None:
        """Send the heartbeat, at once on a change, and log what goes wrong and what mends."""
        logged: dict[str, Problem] = {}
        said, said_s = None, 0.0
        while True:
            status, problems = self._assess()
            gist = status.state, status.excluded_stations, status.muted_until, [problem.kind for problem in problems]
            now_s = time.monotonic()
            if gist != said or now_s - said_s >= HEARTBEAT_S:
                self.publisher.send_status(status)
                said, said_s = gist, now_s
            if now_s - self._started_s >= QUIET_START_S:
                logged = _log_changes(logged, problems, status)
            await asyncio.sleep(WATCH_S)

    def _assess(self) -> tuple[StatusMessage, list[Problem]]:
        engine = self.live.engine
        suspects = engine.suspect_stations | (self.peers.suspect_stations if self.peers else {})
        live_count = engine.snapshot(self.live.now_ns, suspects).live_station_count
        problems = [*self._of_links(), *self._of_data(live_count), *self._of_host(), *self._of_config()]
        state: State = "down" if any(p.stops_alerts for p in problems) else "degraded" if problems else "ok"
        status = StatusMessage(
            mode=self.mode,
            state=state,
            sent=to_datetime(self.clock.now_ns()),
            problems=tuple(problem.text for problem in problems),
            live_station_count=live_count,
            suspect_stations=suspects,
            excluded_stations=self.setup.config.exclude_stations,
            muted_until=self.setup.config.mute_until if self.live.muted else None,
        )
        return status, problems + [Problem(f"station {s}", f"{s} is left out: {why}") for s, why in suspects.items()]

    def _of_links(self) -> list[Problem]:
        problems = []
        if why := self.publisher.link.problem:
            broker = " or ".join(node.address for node in self.setup.config.broker.nodes)
            problems.append(Problem("broker", f"No alert can reach the broker at {broker}: {why}.", stops_alerts=True))
        else:
            problems += [problem for name, links in self.links.items() for problem in _of_broker(name, links)]
        if self.peers:
            problems += [Problem(f"stage {name}", text) for name, text in self.peers.troubles.items()]
        for address, client in self.seedlinks.clients.items():
            if client.problem or not client.connected:
                text = client.problem or f"The SeedLink server {address} is not connected yet."
                problems.append(Problem(f"SeedLink {address}", text, logs_itself=True))
        return problems

    def _of_data(self, live_count: int) -> list[Problem]:
        problems, needed = [], self.setup.stations_needed
        starved = self.setup.takes_waveforms and not self.engine_loop.packet_count
        if starved and time.monotonic() - self._started_s > FIRST_DATA_S:
            problems.append(Problem("first data", self._no_data_yet(), stops_alerts=True))
        if live_count < needed:
            text = f"{live_count} of {len(self.setup.stations)} stations are live, and an alert needs {needed}."
            problems.append(Problem("live stations", text, stops_alerts=True))
        if self._flood.rose(self.engine_loop.drops["rate_limit"]):
            problems.append(Problem("message rate", "Waveform messages passed the rate limit, and some were refused."))
        if self._lost.rose(sum(self.engine_loop.drops[reason] for reason in BATCH_DROPS)):
            text = "Observations of a station stage were lost or unreadable. Check the broker, and eewd's versions."
            problems.append(Problem("observations", text))
        if (lead_s := self.clock.lead_s) > TOLERATED_LEAD_NS / SECOND_NS:
            text = f"Most stations are {lead_s:.0f} s ahead of this host's clock, so eewd follows them. Check NTP."
            problems.append(Problem("host clock", text))
        elif (latency_s := self.clock.latency_s or 0) > SILENT_NS / SECOND_NS:
            text = f"Most data arrive {latency_s:.0f} s old: a backlog, or this host's clock is fast. Check NTP."
            problems.append(Problem("late data", text))
        return problems

    def _of_host(self) -> list[Problem]:
        problems = []
        if self.live.stalled:
            problems.append(Problem("engine", "The engine makes no progress.", stops_alerts=True))
        if self._faulted.rose(self.faults.count):
            problems.append(Problem("internal errors", "eewd met an internal error in the last minute. See its log."))
        if self._overload.rose(self.engine_loop.drops["overload"]):
            problems.append(Problem("overload", "Data came faster than this host could take them, and some were shed."))
        if text := self.journal.problem:
            problems.append(Problem("journal", text))
        if text := self.recorder.problem:
            problems.append(Problem("saved events", text))
        return problems

    def _of_config(self) -> list[Problem]:
        problems = []
        if self.live.muted and (until := self.setup.config.mute_until):
            problems.append(Problem("muted", f"Alerts are muted until {iso(until)}.", stops_alerts=True))
        if text := self.reloader.problem:
            problems.append(Problem("reload", text))
        return problems

    def _no_data_yet(self) -> str:
        config, asked = self.setup.config, []
        for link in config.seedlink:
            if stations := set(map(station_of, channels_of(link, self.setup.channel_ids))):
                asked.append(f"the SeedLink server {link.address} for {name_some(sorted(stations))}")
        asked.append(f"the broker {config.broker.address} for {Topics(config.topic_prefix, self.mode).waveforms}")
        codes = name_some(sorted(self.setup.channel_ids))
        refused = f" The last data refused: {self.engine_loop.last_refusal}." if self.engine_loop.last_refusal else ""
        return (
            f"No data have arrived since the start. eewd asked {', and '.join(asked)}.{refused} Check that the "
            f"stations send there, with the codes that {config.stations} gives: {codes}."
        )


def _of_broker(name: str, links: list[BrokerLink]) -> list[Problem]:
    cargo, broken = name.removeprefix("mqtt_"), [link for link in links if link.problem]
    return [
        Problem(
            f"MQTT {cargo}" + (f" at {link.node.address}" if len(links) > 1 else ""),
            f"No {cargo} can pass the broker at {link.node.address}: {link.problem}.",
            stops_alerts=cargo == "observations" and len(broken) == len(links),
        )
        for link in broken
    ]


def _log_changes(logged: dict[str, Problem], problems: list[Problem], status: StatusMessage) -> dict[str, Problem]:
    current = {problem.kind: problem for problem in problems if not problem.logs_itself}
    for kind, problem in current.items():
        if kind not in logged:
            log.warning("%s", problem.text)
    if mended := sorted(logged.keys() - current.keys()):
        log.info(
            "Cleared: %s. State: %s, %d live stations.", ", ".join(mended), status.state, status.live_station_count
        )
    return current
