"""Could eewd alert now, and if not, why? Each check reads a snapshot and names its problems."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from eewd.core.listing import counted, name_some, some_of
from eewd.core.messages import Mode, State, StatusMessage
from eewd.core.timeliness import SILENT_NS, TOLERATED_LEAD_NS
from eewd.core.times import SECOND_NS, iso, to_datetime
from eewd.service.monitoring.snapshot import Problem, Snapshot

log = logging.getLogger(__name__)

WATCH_S = 0.5
HEARTBEAT_S = 5.0
QUIET_START_S = 1.0  # links take a moment to connect, which is no news
REMEMBER_S = 60.0
NO_PROGRESS = "The engine makes no progress."

# What is a problem for a minute after it has happened: its kind, its counter and its text.
_INCIDENTS: tuple[tuple[str, Callable[[Snapshot], int], str], ...] = (
    (
        "observations",
        lambda now: sum(now.drops[reason] for reason in ("batch_lost", "batch_damaged", "batch_version")),
        "Observations of a station stage were lost or unreadable. Check the broker, and eewd's versions.",
    ),
    ("internal errors", lambda now: now.error_count, "eewd met an internal error in the last minute. See its log."),
    (
        "overload",
        lambda now: now.drops["overload"],
        "Data came faster than this host could take them, and some were shed.",
    ),
)


def _check_links(now: Snapshot) -> Iterator[Problem]:
    if why := now.outputs.publisher.broker_problem:
        broker = " or ".join(node.address for node in now.setup.config.broker.nodes)
        yield Problem("broker", f"No alert can reach the broker at {broker}: {why}.", stops_alerts=True)
    yield from (problem for part in now.parts for problem in part.problems if not (why and problem.of_the_broker))


def _check_stations(now: Snapshot) -> Iterator[Problem]:
    live_count, needed = now.engine.live_station_count, now.setup.stations_needed
    waiting_count = 0
    if triggered := now.setup.triggered_stations:
        waiting_count = min(len(triggered - now.latency_s.keys()), len(now.setup.stations) - live_count)
    if waiting_count > 0:
        devices = counted(waiting_count, "OpenEEW device is", "OpenEEW devices are")
        text = f"{devices} silent, as all are until they shake, so a dead one would go unnoticed."
        yield Problem("triggered stations", f"{text} docs/running/inputs.md says how to keep them sending.")
    if live_count + waiting_count < needed:
        text = f"{some_of(live_count, len(now.setup.stations), 'station')} live, and an alert needs {needed}."
        yield Problem("live stations", text, stops_alerts=True)
    if unheard := [station for part in now.parts for station in part.unheard_stations]:
        have = "has" if len(unheard) == 1 else "have"
        text = f"{len(unheard)} of the stations that were asked for {have} never been heard: {name_some(unheard)}."
        cure = "Check that they send a vertical channel, with the metadata's codes, or add them to `exclude_stations`."
        yield Problem("unheard stations", f"{text} {cure}")
    if late := now.engine.late_stations:
        names = name_some([f"{station} ({delay_s:.0f} s)" for station, delay_s in sorted(late.items())])
        yield Problem("late stations", f"Data come too late to be used from {names}. Check their links and clocks.")


def _check_clock(now: Snapshot) -> Iterator[Problem]:
    clock = now.clock
    if clock.lead_s > TOLERATED_LEAD_NS / SECOND_NS:
        text = f"Most stations are {clock.lead_s:.0f} s ahead of this host's clock, so eewd follows them. Check NTP."
        yield Problem("host clock", text)
    elif clock.lead_s < 0:
        step = f"This host's clock stepped {-clock.lead_s:.0f} s ahead of the stations', and eewd has not followed it."
        yield Problem("host clock", f"{step} Check NTP; if the host is right, restart eewd.")
    elif (latency_s := clock.latency_s or 0) > SILENT_NS / SECOND_NS:
        text = f"Most data arrive {latency_s:.0f} s old: a backlog, or this host's clock is fast. Check NTP."
        yield Problem("late data", text)


def _check_host(now: Snapshot) -> Iterator[Problem]:
    if now.stalled:
        yield Problem("engine", NO_PROGRESS, stops_alerts=True)
    if text := now.outputs.publisher.journal_problem:
        yield Problem("journal", text)
    if text := now.recorder_problem:
        yield Problem("saved events", text)


def _check_reach(now: Snapshot) -> Iterator[Problem]:
    for number, text in enumerate(now.outputs.push.problems, 1):
        yield Problem(f"push {number}", text)
    if (why := now.outputs.discovery_problem) and not now.outputs.publisher.broker_problem:
        yield Problem("Home Assistant", f"The broker does not take Home Assistant's discovery: {why}.")


def _check_config(now: Snapshot) -> Iterator[Problem]:
    if now.muted and (until := now.setup.config.mute_until):
        yield Problem("muted", f"Alerts are muted until {iso(until)}.", stops_alerts=True)
    if text := now.reload_problem:
        yield Problem("reload", text)


CHECKS = (_check_links, _check_stations, _check_clock, _check_host, _check_reach, _check_config)


class Health(NamedTuple):
    status: StatusMessage
    problems: list[Problem]
    snapshot: Snapshot


class HealthMonitor:
    def __init__(self, mode: Mode, take_snapshot: Callable[[], Snapshot]) -> None:
        self._mode, self._take_snapshot = mode, take_snapshot
        self._incidents: dict[str, tuple[int, float]] = {}  # by kind: its count, and until when it is a problem

    def assess(self) -> Health:
        now = self._take_snapshot()
        problems = [*(problem for check in CHECKS for problem in check(now)), *self._recent_incidents(now)]
        if now.starting:  # all else is still to come
            problems = [Problem("starting", "eewd is starting.", stops_alerts=True, logs_itself=True)]
        state: State = "down" if any(p.stops_alerts for p in problems) else "degraded" if problems else "ok"
        suspects, config = now.engine.suspect_stations, now.setup.config
        status = StatusMessage(
            mode=self._mode,
            state=state,
            sent=to_datetime(now.clock.now_ns),
            problems=tuple(problem.text for problem in problems),
            live_station_count=now.engine.live_station_count,
            suspect_stations=suspects,
            excluded_stations=config.exclude_stations,
            muted_until=config.mute_until if now.muted else None,
        )
        unused = suspects | now.engine.channel_faults
        left_out = [Problem(f"station {name}", f"{name} is left out: {why}") for name, why in unused.items()]
        return Health(status, problems + left_out, now)

    async def watch(self, send: Callable[[StatusMessage], None]) -> None:
        """Send the heartbeat, at once on a change, and log what goes wrong and what mends."""
        logged: dict[str, Problem] = {}
        said, said_s, started_s = None, 0.0, time.monotonic()
        while True:
            status, problems, _ = self.assess()
            gist = status.state, status.excluded_stations, status.muted_until, [problem.kind for problem in problems]
            now_s = time.monotonic()
            if gist != said or now_s - said_s >= HEARTBEAT_S:
                send(status)
                said, said_s = gist, now_s
            if now_s - started_s >= QUIET_START_S:
                logged = _log_changes(logged, problems, status)
            await asyncio.sleep(WATCH_S)

    def _recent_incidents(self, now: Snapshot) -> Iterator[Problem]:
        for kind, count_of, text in _INCIDENTS:
            seen_count, until_s = self._incidents.get(kind, (0, 0.0))
            if (count := count_of(now)) > seen_count:
                self._incidents[kind] = count, (until_s := time.monotonic() + REMEMBER_S)
            if time.monotonic() < until_s:
                yield Problem(kind, text)


def _log_changes(logged: dict[str, Problem], problems: list[Problem], status: StatusMessage) -> dict[str, Problem]:
    current = {problem.kind: problem for problem in problems if not problem.logs_itself}
    for kind, problem in current.items():
        if kind not in logged:
            log.warning("%s", problem.text, extra={"subject": kind.partition(" ")[0]})
    if mended := sorted(logged.keys() - current.keys()):
        log.info(
            "Cleared: %s. State: %s, %s.",
            name_some(mended),
            status.state,
            counted(status.live_station_count, "live station"),
        )
    return current
