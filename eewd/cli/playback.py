"""Play a recording to the terminal, and when asked to a broker, a dashboard or a report."""

import asyncio
import logging
import signal
import tempfile
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import aiomqtt
import click

from eewd.cli.replay_progress import ReplayProgress
from eewd.config.model import Config
from eewd.core.errors import InputError
from eewd.core.listing import counted
from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage
from eewd.core.times import SECOND_NS, iso, to_datetime, to_ns
from eewd.dashboard.replay import ReplayView
from eewd.dashboard.report import Report
from eewd.engine import Engine
from eewd.formats.text import Timeline
from eewd.mqtt.link import connect
from eewd.mqtt.topics import Topics, payloads
from eewd.offline.captions import caption_of, is_synthetic
from eewd.offline.delivery import PUNCTUAL, Telemetry
from eewd.offline.ports import dashboard_address
from eewd.offline.replay import Recording, open_recording, timed_replay
from eewd.offline.stretches import find_stretches
from eewd.publish.audit import evidence_for
from eewd.publish.documents import MOST_PICKS
from eewd.publish.lifecycle import Lifecycle, State, Told
from eewd.service.monitoring.http_server import listen

log = logging.getLogger(__name__)

_SYNTHETIC = "SYNTHETIC: these records are simulated. No such earthquake was recorded."


@dataclass(frozen=True)
class Options:
    as_json: bool = False
    packet_seconds: float = 1.0
    speed: float | None = None
    publish: bool = False
    dashboard: bool = False
    report: Path | None = None
    live: bool = False
    telemetry: Telemetry = PUNCTUAL
    sites: bool = False


def play(folder: Path, config: Config, options: Options) -> None:
    if report := options.report:
        with _writing(report):  # before the work, not after it
            tempfile.TemporaryFile(dir=report.parent).close()
    recording = open_recording(folder)
    if len(recording.stations) < config.min_stations:
        log.warning(
            "An event needs %d stations (`min_stations`), and this recording has %d.",
            config.min_stations,
            len(recording.stations),
        )
    if options.sites and not config.sites:
        log.warning("--sites has nothing to show: add [[sites]] tables to a file, and give it with --config.")
    if is_synthetic(folder):
        click.echo(_SYNTHETIC, err=options.as_json)
    if options.live:
        from eewd.offline.rehearsal import rehearse  # the whole daemon, which a replay does without

        rehearse(recording, config, caption_of(folder), options.packet_seconds, options.publish)
        return
    try:
        asyncio.run(_Playback(folder, recording, config, options).run())
    except aiomqtt.MqttError as error:
        raise InputError(
            f"Cannot publish to the broker at {config.broker.address}: {error}. "
            "Start it, or name another in the [mqtt] table of --config."
        ) from None


class _Playback:
    def __init__(self, folder: Path, recording: Recording, config: Config, options: Options) -> None:
        self._recording, self._config, self._options = recording, config, options
        self._engine = Engine(recording.inventory, config, config.load_profile(), "replay")
        self._stretches = find_stretches(recording.waveforms)
        self._timeline, self._topics = Timeline(), Topics(config.topic_prefix, "replay")
        self._lifecycle = Lifecycle(cap_sender=config.cap_sender)
        self._event_count = self._alert_count = 0
        self._lifecycle.listeners.append(self._count)
        self._view: ReplayView | None = None
        self._report: Report | None = None
        start_ns = self._stretches[0].start_ns
        if options.dashboard or options.report:
            caption = caption_of(folder)
            self._view = ReplayView(self._engine, config, caption, start_ns) if options.dashboard else None
            self._report = Report(self._engine, config, caption) if options.report else None
        if not options.as_json:
            click.echo(
                f"Replaying {sum(each.duration_s for each in self._stretches):.0f} s of "
                f"{counted(len(recording.stations), 'station')}, from {iso(to_datetime(start_ns))}."
            )
        self._engine.warm_up()

    async def run(self) -> None:
        async with AsyncExitStack() as stack:
            if self._view:
                address = dashboard_address(self._config)
                await stack.enter_async_context(listen(address, self._view.routes()))
                log.info("Dashboard: http://%s/", address.address)
            await self._play()
            self._sum_up()
            if self._report and (path := self._options.report):
                with _writing(path):
                    path.write_bytes(self._report.html().encode())
                log.info("Wrote %s.", path)
            if self._view:
                self._view.ended = True
                await _until_stopped()

    async def _play(self) -> None:
        progress = ReplayProgress(self._stretches)
        async with AsyncExitStack() as stack:
            stack.callback(progress.clear)
            client = await stack.enter_async_context(connect(self._config.broker)) if self._options.publish else None
            async for now_ns, said, sites in self._paced():
                for message in said + sites:
                    progress.clear()
                    await self._deliver(message, client)
                if self._view:
                    self._view.observe(now_ns, [*said, *sites])
                if self._report:
                    self._report.observe(now_ns, [*said, *sites])
                progress.show(now_ns)

    async def _paced(self) -> AsyncIterator[tuple[int, list[OnsiteMessage | EventMessage], list[SiteMessage]]]:
        """Intervals that hold only stray records reach the engine, but take no time and are not shown."""
        packet_seconds, speed = self._options.packet_seconds, self._options.speed
        telemetry, due_s, last_ns = self._options.telemetry, time.monotonic(), 0
        lag_ns = to_ns(packet_seconds + telemetry.delay_s[1])
        for now_ns, messages in timed_replay(self._recording, self._engine, packet_seconds, telemetry):
            step_s, last_ns = min((now_ns - last_ns) / SECOND_NS, max(packet_seconds, 1.0)), now_ns
            onsite, sites = self._engine.take_onsite(), self._engine.take_sites()
            recorded = any(each.start_ns <= now_ns <= each.end_ns + lag_ns for each in self._stretches)
            if recorded or onsite or messages or sites or self._engine.open_events:
                due_s += step_s / speed if speed else 0.0
                await asyncio.sleep(due_s - time.monotonic())
                yield now_ns, [*onsite, *messages], sites

    async def _deliver(
        self, message: EventMessage | OnsiteMessage | SiteMessage, client: aiomqtt.Client | None
    ) -> None:
        cap = evidence = None
        if isinstance(message, EventMessage):
            self._lifecycle.hear(message)
            cap = self._lifecycle.next_cap(message) if client else None
            if client and message.status == "final":
                evidence = evidence_for(message, message.event_id, self._engine.network.events)
        if self._options.sites or not isinstance(message, SiteMessage):
            click.echo(message.to_json() if self._options.as_json else self._timeline.lines(message))
        if client:
            for topic, payload in payloads(message, self._topics, cap, evidence and evidence.abridged(MOST_PICKS)):
                await client.publish(topic, payload, qos=1)

    def _count(self, told: Told) -> None:
        self._event_count += told.before is State.UNTOLD
        self._alert_count += told.raises_alert

    def _sum_up(self) -> None:
        for name, why in sorted((self._engine.suspect_stations | self._engine.channel_faults).items()):
            log.warning("%s was left out: %s", name, why)
        if self._options.as_json:
            return
        click.echo(f"\nPicks: {self._engine.pick_count}. Events: {self._event_count}. Alerts: {self._alert_count}.")
        if self._event_count:
            click.echo(
                "`after` counts from the origin time that eewd estimated in that row, and not from a catalogue's."
            )
            click.echo("A + marks a magnitude that may still grow. Lengths come with their 80% range and their basis.")


async def _until_stopped() -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    log.info("The replay is over. The dashboard stays until Ctrl-C.")
    await stop.wait()


@contextmanager
def _writing(report: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"The report {report} cannot be written: {error.strerror}. Name a file in a folder that can be."
        ) from None
