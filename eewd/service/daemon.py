"""Put the daemon's parts together, run them, and stop them in order."""

import asyncio
import logging
import signal
import time
from collections.abc import Callable, Coroutine
from contextlib import ExitStack
from typing import Any

from eewd import __version__
from eewd.core.messages import EventMessage, Mode, OnsiteMessage
from eewd.core.tasks import cancel_all
from eewd.core.times import from_datetime
from eewd.dashboard.live import LiveView
from eewd.engine import Engine
from eewd.formats.text import summary
from eewd.ingest.metadata.station_csv import DeviceChannel
from eewd.ingest.seedlink.links import SeedLinks
from eewd.ingest.waveforms.payload import PayloadDecoder
from eewd.mqtt.embedded_broker import EmbeddedBroker
from eewd.mqtt.link import until_lost
from eewd.mqtt.topics import Topics
from eewd.publish.journal import Journal
from eewd.publish.lifecycle import REMEMBERED_EVENTS, Ledger, end_after_crash
from eewd.publish.publisher import Publisher
from eewd.recording.recorder import Recorder
from eewd.service.clock import Clock
from eewd.service.engine_loop import EngineLoop
from eewd.service.host import systemd
from eewd.service.input import waveform_link
from eewd.service.monitoring.health import HealthMonitor
from eewd.service.monitoring.metrics import PublishTime
from eewd.service.monitoring.web import serve_http
from eewd.service.setup import Reloader, Setup, claim
from eewd.service.supervisor import InternalErrors, Supervisor

log = logging.getLogger(__name__)

LAST_DELIVERY_S = 3.0
LAST_SAVE_S = 10.0


def run_daemon(setup: Setup, mode: Mode = "live") -> None:
    """Returns after SIGTERM or SIGINT. Every topic, for waveforms too, is under the mode's prefix."""
    with ExitStack() as stack:
        stack.enter_context(claim(setup.state_dir))
        broker = None if setup.config.mqtt else stack.enter_context(EmbeddedBroker(setup.config.broker))
        log.info("eewd %s is warming up, with %d stations.", __version__, len(setup.stations))
        asyncio.run(Daemon(setup, broker, mode).run())


class Daemon:
    """All of eewd in one process. A stage on its own replaces the publisher, the engine or the links."""

    def __init__(self, setup: Setup, embedded: EmbeddedBroker | None, mode: Mode) -> None:
        self._embedded, self._mode = embedded, mode
        config, clock, faults, publish_time = setup.config, Clock(), InternalErrors(), PublishTime()
        self._clock, self._faults = clock, faults
        self._topics = Topics(config.topic_prefix, mode)
        self._reloader = Reloader(setup, self._reconfigure, faults.report)
        self._journal = Journal(setup.state_dir, publish_time.stop)
        self._unended, used_ids = self._journal.recall(REMEMBERED_EVENTS)
        self._publisher = self._new_publisher()
        self._live = Supervisor(self._new_engine, Ledger(time.time_ns(), used_ids), faults, self._announce)
        self._live.engine.warm_up()
        self._live.set_time(clock.now_ns())
        self._recorder = Recorder(
            lambda: self._setup.saving, lambda *span: self._live.engine.station.read(*span), faults.report
        )
        self._announcer = Announcer(self._publisher, publish_time, self._recorder)
        self._engine_loop = EngineLoop(self._live, clock, PayloadDecoder(setup.inventory), setup.channel_ids, faults)
        self._seedlinks = SeedLinks(self._engine_loop.intake.put, self._engine_loop.count_drop)
        self._health = HealthMonitor(
            mode,
            self._reloader,
            clock,
            self._live,
            self._engine_loop,
            faults,
            self._journal,
            self._publisher,
            self._seedlinks,
            self._recorder,
            self._announcer,
        )
        self._jobs: list[Callable[[], Coroutine[Any, Any, None]]] = []
        self._open_links()
        self._dashboard: LiveView | None = LiveView(
            engine=lambda: self._live.engine,
            now_ns=clock.now_ns,
            config=lambda: self._setup.config,
            state_dir=setup.state_dir,
        )

    @property
    def _setup(self) -> Setup:
        return self._reloader.setup

    async def run(self) -> None:
        config, stop, loop = self._setup.config, asyncio.Event(), asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, stop.set)
        # A rehearsal has nothing to reload, and ends with its terminal.
        loop.add_signal_handler(signal.SIGHUP, self._reloader.asked.set if self._mode == "live" else stop.set)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGHUP})
        self._end_earlier_events()
        # On disk before they are published, so that one more crash leads to yet another sequence number.
        self._journal.start()
        try:
            self._mute(self._setup)
            self._seedlinks.use(
                self._setup.config.seedlink if self._setup.takes_waveforms else (), self._setup.channel_ids
            )
            async with serve_http(self._setup.http, self._health, dashboard=self._dashboard):
                log.info(
                    "Running. Alerts: %s on the %sbroker %s. Health: http://%s/healthz",
                    self._topics.alerts,
                    "embedded " if self._embedded else "",
                    config.broker.address,
                    self._setup.http.address,
                )
                systemd.notify("READY=1")
                await self._serve_until(stop)
        finally:
            self._journal.close()

    def _end_earlier_events(self) -> None:
        for end in map(end_after_crash, self._unended):
            log.warning("Ending event %s, which the last run left open.", end.event_id)
            self._journal.record(end, "pending")
            self._publisher.send_owed(end)

    async def _serve_until(self, stop: asyncio.Event) -> None:
        jobs = [self._engine_loop.run(), self._health.watch(), self._reloader.run(), *(job() for job in self._jobs)]
        jobs.append(systemd.feed_watchdog(lambda: self._live.stalled))
        if self._embedded:
            jobs.append(self._embedded.keep_running())
        tasks = [asyncio.create_task(job) for job in jobs]
        publishing, saving = asyncio.create_task(self._publisher.run()), asyncio.create_task(self._recorder.run())
        stopping = asyncio.create_task(stop.wait())
        done, _ = await asyncio.wait([*tasks, publishing, saving, stopping], return_when=asyncio.FIRST_COMPLETED)
        log.info("Stopping.")
        systemd.notify("STOPPING=1")
        await self._publisher.hand_over()
        await cancel_all(tasks)
        await self._seedlinks.close()
        self._live.finish()
        self._publisher.close()
        await asyncio.wait([publishing], timeout=LAST_DELIVERY_S)
        await cancel_all([publishing])
        self._recorder.close()
        await asyncio.wait([saving], timeout=LAST_SAVE_S)
        await cancel_all([saving])
        for task in done:
            task.result()  # a part that died takes the daemon with it, for its supervisor to restart

    def _new_publisher(self) -> Publisher:
        return Publisher(self._setup.config.broker, self._topics, self._journal, self._clock.now_ns)

    def _open_links(self) -> None:
        link = waveform_link(
            self._setup.config.broker, self._topics, self._engine_loop.intake.put, self._engine_loop.count_drop
        )
        self._health.links["mqtt_waveforms"] = [link]
        self._jobs.append(lambda: link.run(until_lost))

    def _new_engine(self) -> Engine:
        return Engine(self._setup.inventory, self._setup.config, self._setup.profile, self._mode)

    def _reconfigure(self, new: Setup) -> None:
        self._seedlinks.use(
            new.config.seedlink if new.takes_waveforms else (), new.channel_ids
        )  # first, as the one step that reads files and so can fail
        self._reconfigure_engine(new)
        self._engine_loop.use(new.channel_ids)
        if _devices(new) != _devices(self._setup):  # a new decoder has to learn each device's true rate again
            self._engine_loop.decoder = PayloadDecoder(new.inventory)
        self._mute(new)

    def _reconfigure_engine(self, new: Setup) -> None:
        self._live.engine.reconfigure(new.inventory, new.config, new.profile)

    def _mute(self, setup: Setup) -> None:
        self._live.mute_until_ns = from_datetime(setup.config.mute_until) if setup.config.mute_until else 0

    def _announce(self, message: EventMessage | OnsiteMessage) -> None:
        self._announcer.announce(message, self._live.first_arrival_ns)


def _devices(setup: Setup) -> list[DeviceChannel]:
    return [channel for channel in setup.inventory.channels if isinstance(channel, DeviceChannel)]


class Announcer:
    def __init__(self, publisher: Publisher, publish_time: PublishTime, recorder: Recorder) -> None:
        self.event_count = self.alert_count = self.onsite_count = 0
        self.publish_time = publish_time
        self._publisher, self._recorder = publisher, recorder
        self._alerting: set[str] = set()

    def announce(self, message: EventMessage | OnsiteMessage, arrived_ns: int | None) -> None:
        """`arrived_ns` is the monotonic time of the packet that led to it, if one did."""
        if isinstance(message, OnsiteMessage):
            self._publisher.send_onsite(message)
            self.onsite_count += 1
            log.info("On-site alert at %s: intensity %.1f.", message.station, message.intensity.value)
            return
        self._publisher.send(message)
        if arrived_ns:
            self.publish_time.start(message, arrived_ns)
        self._recorder.follow(message)
        first_alert = message.alert and message.event_id not in self._alerting
        self.event_count += message.status == "new"
        self.alert_count += first_alert
        if message.has_ended:
            self._alerting.discard(message.event_id)
        elif message.alert:
            self._alerting.add(message.event_id)
        if first_alert or message.status != "update":
            log.info("%s", summary(message))
