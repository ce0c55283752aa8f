"""The daemon's own clock, queue, engine loop, backlog and lifecycle, on an event loop whose time jumps ahead."""

import asyncio
import selectors
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from unittest.mock import patch

from benchmarks.chaos.trials import LENGTH_S, LONGEST_DELAY_S, Tally, Trial, draw, region
from benchmarks.rig.figures import Figure
from eewd.core.messages import EventMessage, Message
from eewd.core.packet import Packet
from eewd.core.settings import EngineSettings
from eewd.core.tasks import cancel_all
from eewd.core.times import SECOND_NS, to_ns
from eewd.engine import Engine
from eewd.profiles.load import load_profile
from eewd.publish.lifecycle import Lifecycle, PublishedEvent
from eewd.service.backlog import Backlog, backlog_start_ns
from eewd.service.clock import Clock
from eewd.service.daemon import CRASHED
from eewd.service.engine_loop import EngineLoop
from eewd.service.supervisor import InternalErrors, Supervisor

START_NS = 1_900_000_000 * SECOND_NS
MAGNITUDES = (4.6, 6.6)
DOWN_S, LAST_S = 5, 150
DAY_NS = 86_400 * SECOND_NS


class _JumpingTime(selectors.DefaultSelector):
    now_ns = START_NS

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        self.now_ns += to_ns(timeout or 0) + 1000
        return []


@dataclass
class _Heard:
    messages: list[EventMessage] = field(default_factory=list)
    resets: int = 0  # of the engine, which only a fault of its own or a jump of its clock causes


class _Process:
    """One run of the daemon, without its sockets."""

    def __init__(self, trial: Trial, earlier: list[PublishedEvent] | None, heard: _Heard) -> None:
        self._heard = heard
        channel_ids, profile = (
            frozenset(each.channel_id for each in trial.inventory.channels),
            load_profile("global", Path()),
        )
        self.lifecycle, clock = Lifecycle(time.time_ns()), Clock(len(trial.delays_s), time.time_ns, time.monotonic_ns)
        self.lifecycle.recall(earlier or ())
        self.lifecycle.listeners.append(lambda each: heard.messages.append(each.message))
        supervisor = Supervisor(
            lambda: Engine(trial.inventory, EngineSettings(), profile, "live"), InternalErrors(), self
        )
        self.loop = EngineLoop(supervisor, clock, lambda payload, take: None, channel_ids)
        self.since_ns = None if earlier is None else backlog_start_ns(earlier, DOWN_S, len(channel_ids), time.time_ns())
        self.task = asyncio.create_task(self._run(Backlog(self.loop, supervisor, clock), channel_ids))

    async def _run(self, backlog: Backlog, channel_ids: frozenset[str]) -> None:
        if self.since_ns:
            await backlog.catch_up(self.since_ns, [channel_ids])
            self._end_unfollowed(CRASHED)
        await self.loop.run()

    def send(self, message: Message, arrived_ns: int | None) -> None:
        if isinstance(message, EventMessage):
            self.lifecycle.tell(message)
            if message.has_ended:
                self.lifecycle.release(message.event_id)

    def let_write(self) -> None:
        """The broker takes everything at once."""
        for event in self.lifecycle.events.values():
            event.delivered = event.last

    def abandon(self, cause: str) -> None:
        self._heard.resets += 1
        self.lifecycle.release()
        self._end_unfollowed(cause)

    def _end_unfollowed(self, cause: str) -> None:
        for event in self.lifecycle.unfollowed():
            self.lifecycle.end(event, cause)


async def _play(trial: Trial) -> _Heard:
    heard = _Heard()
    sent: list[Packet] = []
    process, crash_s, flood_s = _Process(trial, None, heard), trial.crash_s, trial.flood_s
    for arrival_ns, packet in trial.deliveries():
        if arrival_ns > time.time_ns():
            await asyncio.sleep((arrival_ns - time.time_ns()) / SECOND_NS)
        elapsed_s = (arrival_ns - trial.start_ns) / SECOND_NS
        if crash_s and elapsed_s > crash_s:
            await cancel_all([process.task])
            if elapsed_s > crash_s + DOWN_S:
                earlier = [replace(each, engine_id=None) for each in process.lifecycle.events.values()]
                process, crash_s = _Process(trial, earlier, heard), None
                for held in sorted(sent, key=lambda each: each.channel_id):  # station by station, as some servers do
                    if held.end_ns > (process.since_ns or 0):
                        process.loop.queue.put(held)
        if flood_s and elapsed_s > flood_s:
            flood_s = None
            for repeat in sent[-400:]:
                process.loop.queue.put(repeat)
                process.loop.queue.put(replace(repeat, start_ns=repeat.start_ns + DAY_NS))
        sent.append(packet)
        process.loop.queue.put(packet)
    end_ns = trial.start_ns + to_ns(LENGTH_S + LONGEST_DELAY_S + LAST_S)
    while time.time_ns() < end_ns and not all(each.last.has_ended for each in process.lifecycle.events.values()):  # noqa: ASYNC110
        await asyncio.sleep(1)
    await cancel_all([process.task])
    return heard


def play(trial: Trial) -> _Heard:
    clock = _JumpingTime()
    with (
        patch("time.time_ns", lambda: clock.now_ns),
        patch("time.monotonic_ns", lambda: clock.now_ns - START_NS + SECOND_NS),
        patch("time.monotonic", lambda: (clock.now_ns - START_NS) / SECOND_NS + 1),
        asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(clock)) as runner,
    ):
        return runner.run(_play(trial))


def measure(count: int = 200, seed: int = 0) -> Iterator[Figure]:
    tally, inventory, resets = Tally("in data time"), region(0), 0
    for number in range(seed, seed + count):
        trial = draw(number, inventory, START_NS, MAGNITUDES)
        heard = play(trial)
        tally.judge(trial, heard.messages)
        resets += heard.resets
    yield from tally.figures()
    yield Figure("in data time: resets of the engine", resets, "", at_most=0)
