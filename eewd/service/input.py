"""Every live input of waveforms, and their way to the engine. A new input is opened here, and feeds the same queue."""

import time

from eewd.config.stations import channels_of
from eewd.core.inventory import station_of
from eewd.core.listing import name_some
from eewd.core.tasks import until_first
from eewd.core.times import to_ns
from eewd.ingest.datacast import Datacasts
from eewd.ingest.seedlink.links import SeedLinks
from eewd.service.backlog import Backlog, backlog_start_ns, resumable
from eewd.service.daemon import CRASHED, Daemon
from eewd.service.engine_loop import EngineLoop
from eewd.service.monitoring.snapshot import LinkState, PartSnapshot, Problem, of_broker_links
from eewd.service.mqtt_input import MqttInput
from eewd.service.setup import Setup

FIRST_DATA_S = 10.0
UNHEARD_S = 20.0  # longer than a quiet station takes to fill a record


class WaveformInput:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._setup = daemon, daemon.setup
        self._loop = EngineLoop(
            daemon.supervisor, daemon.clock, lambda *work: self._mqtt.work_on(*work), self._setup.channel_ids
        )
        self._mqtt = MqttInput(self._setup, daemon.topics, self._loop.queue.put, self._loop.count_drop)
        self._seedlinks = SeedLinks(self._loop.queue.put, self._loop.count_drop)
        self._datacasts = Datacasts(self._loop.queue.put, self._loop.count_drop)
        self._asked: dict[str, set[str]] = {}  # the stations of each SeedLink server and datacast port, by its address
        daemon.on_reload.append(self._use)
        self._started_s = time.monotonic()
        setup, earlier, now_ns = self._setup, daemon.earlier_events, daemon.clock.now_ns()
        self._backlog_from_ns: int | None = None
        if setup.config.seedlink:
            self._backlog_from_ns = backlog_start_ns(earlier, daemon.down_s, len(setup.channel_ids), now_ns)
            daemon.resuming |= resumable(earlier, now_ns)

    def _use(self, setup: Setup, since_ns: int | None = None) -> None:
        config = setup.config
        self._seedlinks.use(config.seedlink, setup.channel_ids, since_ns)  # first, as it reads files and so can fail
        self._datacasts.use(config.datacast, setup.channel_ids)
        self._mqtt.use(setup)
        self._loop.use(setup.channel_ids)
        self._loop.meter.use(setup.verticals, time.monotonic_ns())
        self._asked = {
            link.address: set(map(station_of, channels_of(link, setup.channel_ids))) for link in config.seedlink
        }
        spelt = {station.upper(): station for station in setup.stations}
        for shake in config.datacast:
            if station := spelt.get(shake.station.upper()):
                self._asked.setdefault(shake.address, set()).add(station)
        self._setup = setup

    async def run(self) -> None:
        self._started_s = time.monotonic()
        try:
            self._use(self._setup, self._backlog_from_ns)
            await until_first([self._mqtt.run(), self._run_engine()])
        finally:
            await self._seedlinks.close()
            await self._datacasts.close()

    def snapshot(self) -> PartSnapshot:
        broker = of_broker_links("waveforms", [self._mqtt.link])
        problems, links = [*broker.problems], [*broker.links]
        for address, link in self._seedlinks.clients.items():
            links.append(LinkState("seedlink", address, link.connected))
            if link.problem or not link.connected:
                text = link.problem or f"The SeedLink server {address} is not connected yet."
                problems.append(Problem(f"SeedLink {address}", text, logs_itself=True))
        for address, port in self._datacasts.ports.items():
            links.append(LinkState("datacast", address, port.connected))
            if port.problem:
                problems.append(Problem(f"datacast {address}", port.problem, logs_itself=True))
        starved = not self._loop.packet_count and not self._setup.triggered_stations
        if self._backlog_from_ns:
            problems.append(Problem("backlog", "eewd has been restarted, and is catching up on the servers' backlog."))
        elif starved and time.monotonic() - self._started_s > FIRST_DATA_S:
            problems.append(Problem("first data", self._no_data_yet(), stops_alerts=True))
        return PartSnapshot(
            problems + self._mqtt.problems(),
            links,
            self._loop.drops.copy(),
            self._loop.packet_count,
            latency_s=self._loop.meter.latency_s.copy(),
            unheard_stations=() if starved or self._backlog_from_ns else self._unheard(links),
        )

    def _unheard(self, links: list[LinkState]) -> list[str]:
        """A link that is down is a problem of its own."""
        before_ns = time.monotonic_ns() - to_ns(UNHEARD_S)
        overdue = {station for station, at_ns in self._loop.meter.unheard_since_ns.items() if at_ns < before_ns}
        asked = (self._asked.get(link.address, set()) & overdue for link in links if link.is_up)
        return sorted(set[str]().union(*asked) - self._setup.triggered_stations)

    async def _run_engine(self) -> None:
        if self._backlog_from_ns:
            daemon = self._daemon
            servers = [link.channel_ids for link in self._seedlinks.clients.values()]
            await Backlog(self._loop, daemon.supervisor, daemon.clock).catch_up(self._backlog_from_ns, servers)
            daemon.outputs.end_unfollowed(CRASHED)
            self._backlog_from_ns = None
        await self._loop.run()

    def _no_data_yet(self) -> str:
        config, asked = self._setup.config, []
        for link in config.seedlink:
            if stations := self._asked.get(link.address):
                asked.append(f"the SeedLink server {link.address} for {name_some(sorted(stations))}")
        asked += [f"for a datacast on {address}" for address in self._datacasts.ports]
        asked.append(f"the broker {config.broker.address} for {self._mqtt.asked_for}")
        codes = name_some(sorted(self._setup.channel_ids))
        refused = f" The last data refused: {self._loop.last_refusal}." if self._loop.last_refusal else ""
        return (
            f"No data have arrived since the start. eewd asked {', and '.join(asked)}.{refused} Check that the "
            f"stations send there, with the codes that {config.stations_named} gives: {codes}."
        )
