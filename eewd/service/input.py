"""Every live input of waveforms, and their way to the engine. A new input is opened here, and feeds the same queue."""

import time

from eewd.config.stations import channels_of
from eewd.core.inventory import station_of
from eewd.core.listing import name_some
from eewd.core.tasks import until_first
from eewd.ingest.seedlink.links import SeedLinks
from eewd.service.backlog import Backlog, backlog_start_ns, resumable
from eewd.service.daemon import CRASHED, Daemon
from eewd.service.engine_loop import EngineLoop
from eewd.service.monitoring.snapshot import LinkState, PartSnapshot, Problem, of_broker_links
from eewd.service.mqtt_input import MqttInput
from eewd.service.setup import Setup

FIRST_DATA_S = 10.0


class WaveformInput:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._setup = daemon, daemon.setup
        self._loop = EngineLoop(
            daemon.supervisor, daemon.clock, lambda *work: self._mqtt.work_on(*work), self._setup.channel_ids
        )
        self._mqtt = MqttInput(self._setup, daemon.topics, self._loop.queue.put, self._loop.count_drop)
        self._seedlinks = SeedLinks(self._loop.queue.put, self._loop.count_drop)
        daemon.on_reload.append(self._use)
        self._started_s = time.monotonic()
        setup, earlier, now_ns = self._setup, daemon.earlier_events, daemon.clock.now_ns()
        self._backlog_from_ns: int | None = None
        if setup.config.seedlink:
            self._backlog_from_ns = backlog_start_ns(earlier, daemon.down_s, len(setup.channel_ids), now_ns)
            daemon.resuming |= resumable(earlier, now_ns)
        self._seedlinks.use(setup.config.seedlink, setup.channel_ids, self._backlog_from_ns)

    def _use(self, setup: Setup) -> None:
        self._seedlinks.use(setup.config.seedlink, setup.channel_ids)  # first, as it reads files and so can fail
        self._mqtt.use(setup)
        self._loop.use(setup.channel_ids)
        self._setup = setup

    async def run(self) -> None:
        try:
            await until_first([self._mqtt.run(), self._run_engine()])
        finally:
            await self._seedlinks.close()

    def snapshot(self) -> PartSnapshot:
        broker = of_broker_links("waveforms", [self._mqtt.link])
        problems, links = [*broker.problems], [*broker.links]
        for address, link in self._seedlinks.clients.items():
            links.append(LinkState("seedlink", address, link.connected))
            if link.problem or not link.connected:
                text = link.problem or f"The SeedLink server {address} is not connected yet."
                problems.append(Problem(f"SeedLink {address}", text, logs_itself=True))
        if self._backlog_from_ns:
            problems.append(Problem("backlog", "eewd has been restarted, and is catching up on the servers' backlog."))
        elif not self._loop.packet_count and time.monotonic() - self._started_s > FIRST_DATA_S:
            problems.append(Problem("first data", self._no_data_yet(), stops_alerts=True))
        return PartSnapshot(problems + self._mqtt.problems(), links, self._loop.drops.copy(), self._loop.packet_count)

    async def _run_engine(self) -> None:
        if self._backlog_from_ns:
            daemon = self._daemon
            await Backlog(self._loop, daemon.supervisor, daemon.clock).catch_up(self._backlog_from_ns)
            daemon.outputs.end_unfollowed(CRASHED)
            self._backlog_from_ns = None
        await self._loop.run()

    def _no_data_yet(self) -> str:
        config, asked = self._setup.config, []
        for link in config.seedlink:
            if stations := set(map(station_of, channels_of(link, self._setup.channel_ids))):
                asked.append(f"the SeedLink server {link.address} for {name_some(sorted(stations))}")
        asked.append(f"the broker {config.broker.address} for {self._mqtt.asked_for}")
        codes = name_some(sorted(self._setup.channel_ids))
        refused = f" The last data refused: {self._loop.last_refusal}." if self._loop.last_refusal else ""
        return (
            f"No data have arrived since the start. eewd asked {', and '.join(asked)}.{refused} Check that the "
            f"stations send there, with the codes that {config.stations} gives: {codes}."
        )
