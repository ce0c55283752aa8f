"""What every daemon has: an engine, its outputs, health and HTTP. It runs them with its parts, then stops them."""

import asyncio
import gc
import logging
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Protocol

from eewd.core.guard import Guard
from eewd.core.messages import EventMessage
from eewd.core.observations import Observation
from eewd.core.tasks import call_on, cancel_all
from eewd.core.times import from_datetime
from eewd.dashboard.live import LiveView
from eewd.engine import Engine
from eewd.formats.evidence import Evidence
from eewd.mqtt.embedded_broker import EmbeddedBroker
from eewd.publish.audit import evidence_for
from eewd.publish.lifecycle import STOPPED, Told
from eewd.publish.outputs import Outputs
from eewd.publish.publisher import Publisher
from eewd.publish.push.memory import PushMemory
from eewd.publish.push.pusher import Pusher
from eewd.publish.site_board import no_warning
from eewd.recording.recorder import Recorder
from eewd.service.backlog import seconds_since_written
from eewd.service.clock import Clock
from eewd.service.control import serve_control
from eewd.service.host import systemd
from eewd.service.monitoring.health import HealthMonitor
from eewd.service.monitoring.http_server import listen
from eewd.service.monitoring.metrics import Metrics
from eewd.service.monitoring.snapshot import PartSnapshot, Snapshot
from eewd.service.monitoring.web import monitoring_routes
from eewd.service.setup import Reloader, Setup
from eewd.service.supervisor import InternalErrors, Supervisor
from eewd.shaking.site_warnings import VALID_FOR

log = logging.getLogger(__name__)

LAST_DELIVERY_S = 3.0
LAST_SAVE_S = 10.0
THREAD_TURN_S = 0.001  # the longest that a message waits for the interpreter, at each step on its way out
CRASHED = "eewd stopped unexpectedly, and could not take the earthquake up again"


class Part(Protocol):
    """An input, or something else that only some daemons have."""

    async def run(self) -> None: ...
    def snapshot(self) -> PartSnapshot: ...


class Daemon:
    """Make it on the loop that will run it."""

    def __init__(
        self,
        setup: Setup,
        clock: Clock,
        publisher: Publisher,
        forward: Callable[[list[Observation]], None] | None = None,
    ) -> None:
        """With `forward`, the engine is a station stage's."""
        self.clock, self.topics, self._forward = clock, publisher.topics, forward
        self._mode, self._journal, self._metrics = self.topics.mode, publisher.journal, Metrics()
        self._errors = InternalErrors()
        self._reloader = Reloader(setup, self._reconfigure, self._errors.report)
        self.down_s = seconds_since_written(setup.state_dir)
        self.earlier_events = publisher.recall(setup.config.cap_sender)
        self.resuming: set[str] = set()  # of those, the ones that a part will try to take up again
        publisher.on_delay = self._metrics.publish_delay.observe
        pusher = Pusher(self.topics, clock.now_ns, PushMemory(setup.state_dir), publisher.speaks_for_sites)
        self.outputs = Outputs(publisher, pusher, self._evidence, self._errors.report)
        self._serve_sites(setup)
        self.supervisor = Supervisor(self._new_engine, self._errors, self.outputs)
        self.supervisor.set_time(clock.now_ns())
        self._mute(setup)
        self.recorder = Recorder(
            lambda: self.setup.saving, lambda *span: self.supervisor.engine.station.read(*span), self._errors.report
        )
        self.outputs.listeners.append(self._follow)
        loop = asyncio.get_running_loop()
        publisher.lifecycle.on_found_cancelled = lambda *cancel: call_on(
            loop, self.supervisor.engine.note_published, *cancel
        )
        self.outputs.warning_listeners.append(self.recorder.follow_warning)
        self._health = HealthMonitor(self._mode, self._snapshot)
        self._parts: Sequence[Part] = ()
        self.on_reload: list[Callable[[Setup], None]] = []

    @property
    def setup(self) -> Setup:
        return self._reloader.setup

    async def run(self, parts: Sequence[Part], embedded: EmbeddedBroker | None = None) -> None:
        """Returns after SIGTERM or SIGINT."""
        self._parts = parts
        sys.setswitchinterval(THREAD_TURN_S)
        routes = monitoring_routes(self._health.assess, lambda: self.supervisor.starting, self._metrics)
        if not self._forward:  # a station stage would show an earthquake as a quiet map
            routes += self._dashboard().routes()
        try:
            async with listen(self.setup.http, routes), serve_control(self.setup.state_dir, self.outputs):
                self.supervisor.engine.warm_up()  # minutes on a small board, while /healthz says that eewd is starting
                self.supervisor.set_time(self.clock.now_ns())
                stop = self._take_signals()
                self._journal.start()  # last: it may migrate the file, which a rolled-back upgrade could not read
                self.outputs.end_unfollowed(CRASHED, but=self.resuming)
                log.info(
                    "Running. Alerts: %s on the %sbroker %s. Health: http://%s/healthz",
                    self.topics.alerts,
                    "embedded " if embedded else "",
                    self.setup.config.broker.address,
                    self.setup.http.address,
                )
                systemd.notify("READY=1")
                gc.freeze()  # or each full collection walks the libraries' objects too, for a tenth of a second
                await self._serve_until(stop, embedded)
        finally:
            self._journal.close()

    def _take_signals(self) -> asyncio.Event:
        """Returns what is set when the daemon is to stop."""
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, stop.set)
        # A rehearsal has nothing to reload, and ends with its terminal.
        loop.add_signal_handler(signal.SIGHUP, self._reloader.asked.set if self._mode == "live" else stop.set)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGHUP})
        return stop

    async def _serve_until(self, stop: asyncio.Event, embedded: EmbeddedBroker | None) -> None:
        jobs = [self._health.watch(self.outputs.send_status), self._reloader.run(), *(p.run() for p in self._parts)]
        jobs.append(systemd.feed_watchdog(lambda: self.supervisor.stalled))
        if embedded:
            jobs.append(embedded.keep_running())
        # An earlier run's warnings are retained. If it died in an earthquake, they hold until they expire.
        recent = (each.last for each in self.earlier_events if from_datetime(each.last.expires) > self.clock.now_ns())
        died_warning = any(last.alert and not last.has_ended for last in recent)
        asyncio.get_running_loop().call_later(died_warning * VALID_FOR.total_seconds(), self._clear_sites)
        publishing, saving = asyncio.create_task(self.outputs.run()), asyncio.create_task(self.recorder.run())
        tasks, stopping = [asyncio.create_task(job) for job in jobs], asyncio.create_task(stop.wait())
        done, _ = await asyncio.wait([*tasks, publishing, saving, stopping], return_when=asyncio.FIRST_COMPLETED)
        log.info("Stopping.")
        systemd.notify("STOPPING=1")
        if not publishing.done():
            await self.outputs.hand_over()
        await cancel_all(tasks)
        self.supervisor.finish(STOPPED)
        self._clear_sites()
        self.outputs.close()
        await asyncio.wait([publishing], timeout=LAST_DELIVERY_S)
        await cancel_all([publishing])
        self.recorder.close()
        await asyncio.wait([saving], timeout=LAST_SAVE_S)
        await cancel_all([saving])
        for task in done:
            task.result()  # a part that died takes the daemon with it, for its supervisor to restart

    def _new_engine(self) -> Engine:
        setup = self.setup
        return Engine(
            setup.engine_inventory, setup.config, setup.profile, self._mode, self._forward, self._errors.report
        )

    def _dashboard(self) -> LiveView:
        view = LiveView(
            engine=lambda: self.supervisor.engine,
            now_ns=self.clock.now_ns,
            config=lambda: self.setup.config,
            status=lambda: self._health.assess().status,
            latencies_s=lambda: self._snapshot().latency_s,
            state_dir=self.setup.state_dir,
        )
        self.outputs.listeners.append(lambda told: view.add(told.message, told.engine_id))
        self.outputs.warning_listeners.append(view.add_warning)
        return view

    def _follow(self, told: Told) -> None:
        self.recorder.follow(told.message, lambda: self._evidence(told.message, told.engine_id))
        if told.engine_id:
            self.supervisor.engine.note_published(told.engine_id, told.message)

    def _evidence(self, message: EventMessage, engine_id: str | None) -> Evidence | None:
        with Guard(self._errors.report, "gathering an event's evidence"):
            return evidence_for(message, engine_id, self.supervisor.engine.network.events)
        return None

    def _serve_sites(self, setup: Setup) -> None:
        if not self._forward:
            self.outputs.serve_sites(setup.config)

    def _clear_sites(self) -> None:
        config = self.setup.config
        for site in () if self._forward else config.sites:
            self.outputs.fill_site(no_warning(site.name, self._mode, config.intensity_scale, self.clock.now_ns()))

    def _reconfigure(self, new: Setup) -> None:
        for use in self.on_reload:
            use(new)
        self.supervisor.engine.reconfigure(new.engine_inventory, new.config, new.profile)
        self.clock.station_count = len(new.stations)
        self._mute(new)
        self._serve_sites(new)
        asyncio.get_running_loop().call_soon(self._clear_sites)  # new ones, once the setup is in force

    def _mute(self, setup: Setup) -> None:
        self.supervisor.mute_until_ns = from_datetime(setup.config.mute_until) if setup.config.mute_until else 0

    def _snapshot(self) -> Snapshot:
        parts = [part.snapshot() for part in self._parts]
        engine = self.supervisor.snapshot({name: why for part in parts for name, why in part.suspect_stations.items()})
        return Snapshot(
            setup=self.setup,
            parts=parts,
            engine=engine,
            clock=self.clock.snapshot(),
            outputs=self.outputs.snapshot(),
            drops=sum((part.drops for part in parts), engine.drops),
            error_count=self._errors.count,
            starting=self.supervisor.starting,
            stalled=self.supervisor.stalled,
            muted=self.supervisor.muted,
            reload_problem=self._reloader.problem,
            recorder_problem=self.recorder.problem,
        )
