"""The station stages' observations, taken in order from every node of the broker into a network stage's engine."""

import asyncio
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import aiomqtt

from eewd.cluster import wire
from eewd.cluster.sender import LONGEST_TURN_NS, ResendRequest
from eewd.core.inventory import station_of
from eewd.core.observations import ChannelStatus
from eewd.core.tasks import until_first
from eewd.core.times import SECOND_NS
from eewd.mqtt.link import BrokerLink, straight_to, until_lost
from eewd.service.backlog import resumable
from eewd.service.daemon import CRASHED, Daemon
from eewd.service.engine_loop import TICK_NS, let_links_read
from eewd.service.monitoring.snapshot import PartSnapshot, of_broker_links

REMEMBERED_RUNS = 2000
FIRST_ANSWER_S, NEXT_ANSWER_S, LONGEST_GAP_S = 3.0, 0.5, 8.0  # how long missing batches are awaited
RESUME_S = 5.0


@dataclass
class _Run:
    """One run of a station stage."""

    next_serial: int = 0
    is_new: bool = True  # what it sent before this stage listened is not lost
    early: dict[int, bytes] = field(default_factory=dict)  # batches beyond a gap
    newest_serial: int = -1
    gap_s: float = 0.0
    awaited_until_s: float = 0.0


class ObservationReceiver:
    def __init__(self, daemon: Daemon, stage: str) -> None:
        self._daemon, self._stage, self._supervisor, self._clock = daemon, stage, daemon.supervisor, daemon.clock
        self._links = [
            BrokerLink(node, subscriptions=(daemon.topics.observations("+", path),), queue_type=straight_to(self._hear))
            for path, node in enumerate(daemon.setup.config.broker.nodes)
        ]
        self._runs: dict[int, _Run] = {}
        self._gaps: set[int] = set()  # the runs that have one
        self._must_ask = [asyncio.Event() for _ in self._links]
        self._drops: Counter[str] = Counter()
        self._heard_count = 0
        self._fed = asyncio.Event()
        daemon.resuming.update(resumable(daemon.earlier_events, self._clock.now_ns()))

    def snapshot(self) -> PartSnapshot:
        links = of_broker_links("observations", self._links, vital=True)
        return PartSnapshot(links.problems, links.links, self._drops.copy())

    async def run(self) -> None:
        # By then the station stages have sent their recent past, and the engine has found in it what it can.
        asyncio.get_running_loop().call_later(RESUME_S, self._daemon.outputs.end_unfollowed, CRASHED)
        serving = (link.run(partial(self._serve, path)) for path, link in enumerate(self._links))
        await until_first([self._advance(), *serving])

    async def _serve(self, path: int, client: aiomqtt.Client) -> None:
        async def keep_asking() -> None:
            run_ids = set(self._runs)  # a new connection may have missed anything
            while True:
                if serials := {key: self._runs[key].next_serial for key in run_ids if key in self._runs}:
                    request = ResendRequest(first_serials=serials).model_dump_json()
                    await client.publish(self._daemon.topics.resend(self._stage, path), request)
                await self._must_ask[path].wait()
                self._must_ask[path].clear()
                run_ids = set(self._gaps)

        await until_first([keep_asking(), until_lost(client)])

    def _hear(self, received: aiomqtt.Message) -> None:
        self._heard_count += 1
        try:
            if received.retain:
                self._drops["retained"] += 1
            else:
                self._order(received.payload, time.monotonic())
        except wire.BadBatch as refusal:
            self._drops[refusal.reason] += 1

    def _order(self, batch: bytes, now_s: float) -> None:
        run_id, serial = wire.label_of(batch)
        run = self._runs.pop(run_id, None) or _Run()
        self._runs[run_id] = run
        if len(self._runs) > REMEMBERED_RUNS:
            self._gaps.discard(oldest := next(iter(self._runs)))
            del self._runs[oldest]
        if serial < run.next_serial or serial in run.early:
            return  # another node brought it first
        if serial < run.newest_serial:
            run.awaited_until_s = now_s + NEXT_ANSWER_S
        run.early[serial], run.newest_serial = batch, max(run.newest_serial, serial)
        while (due := run.early.pop(run.next_serial, None)) is not None:
            run.next_serial, run.is_new = run.next_serial + 1, False
            self._take(due)
        if not run.early:
            self._gaps.discard(run_id)
        elif run_id not in self._gaps:
            self._gaps.add(run_id)
            run.gap_s, run.awaited_until_s = now_s, now_s + FIRST_ANSWER_S
            for must_ask in self._must_ask:
                must_ask.set()

    def _skip_lasting_gaps(self, now_s: float) -> None:
        for run_id in list(self._gaps):
            run = self._runs[run_id]
            if now_s > run.awaited_until_s or now_s - run.gap_s > LONGEST_GAP_S:
                self._gaps.remove(run_id)
                if not run.is_new:
                    self._drops["batch_lost"] += 1
                early, run.early, run.next_serial, run.is_new = run.early, {}, run.newest_serial + 1, False
                for serial in sorted(early):
                    self._take(early[serial])

    def _take(self, batch: bytes) -> None:
        supervisor, arrived_ns = self._supervisor, time.monotonic_ns()
        try:
            observations = wire.decode(batch)
            for each in observations:
                if type(each) is ChannelStatus:
                    since_ns = max(each.since_ns, each.until_ns - LONGEST_TURN_NS)
                    self._clock.hear(station_of(each.channel_id), since_ns, each.until_ns, arrived_ns)
            supervisor.set_time(self._clock.now_ns())
            supervisor.first_arrival_ns = supervisor.first_arrival_ns or arrived_ns
            supervisor.engine.receive(observations, supervisor.now_ns)
        except wire.BadBatch as refusal:
            self._drops[refusal.reason] += 1
        except Exception:
            self._drops["internal_error"] += 1
            supervisor.errors.report("taking in observations")
        self._fed.set()

    async def _advance(self) -> None:
        worked_ns, tick_s, ticked_s = 0, TICK_NS / SECOND_NS, 0.0
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(tick_s):
                    await self._fed.wait()
            # Without this, a slow update would follow each batch of a backlog.
            await let_links_read(lambda: self._heard_count, worked_ns)
            if (now_s := time.monotonic()) - ticked_s >= tick_s:
                ticked_s = now_s
                self._clock.forget_silent()
                self._skip_lasting_gaps(now_s)
            self._fed.clear()
            began_ns = time.monotonic_ns()
            self._supervisor.set_time(self._clock.now_ns())
            self._supervisor.advance()
            worked_ns = time.monotonic_ns() - began_ns
