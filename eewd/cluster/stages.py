"""The two kinds of process that eewd can be split into, each put together from the parts that it needs."""

import asyncio
import logging
import time
from contextlib import suppress

import aiomqtt
from pydantic import ValidationError

from eewd import __version__
from eewd.cluster.peers import Peers
from eewd.cluster.receiver import ObservationReceiver
from eewd.cluster.redundant_publisher import RedundantPublisher, read_event
from eewd.cluster.sender import ObservationSender
from eewd.config.stages import Stage, stages_of
from eewd.core.listing import counted
from eewd.core.messages import SiteMessage, StatusMessage
from eewd.mqtt.link import BrokerLink, straight_to, until_lost
from eewd.mqtt.topics import Topics
from eewd.publish.journal import Journal
from eewd.publish.lifecycle import Lifecycle
from eewd.publish.publisher import Publisher
from eewd.service.clock import Clock
from eewd.service.daemon import Daemon
from eewd.service.input import WaveformInput
from eewd.service.launch import new_publisher
from eewd.service.monitoring.snapshot import PartSnapshot, of_broker_links
from eewd.service.setup import Setup, claim

log = logging.getLogger(__name__)


def run_stage(setup: Setup, stage: Stage) -> None:
    """Returns after SIGTERM or SIGINT."""
    with claim(setup.state_dir):
        stations = counted(len(setup.stations), "station")
        log.info("eewd %s is warming up as %s, with %s.", __version__, stage.name, stations)
        run = _run_station_stage if stage.role == "station" else _run_network_stage
        asyncio.run(run(setup, stage, Clock(len(setup.stations)), Topics(setup.config.topic_prefix, "live")))


async def _run_station_stage(setup: Setup, stage: Stage, clock: Clock, topics: Topics) -> None:
    """Waveforms of its share in; observations and on-site alerts out."""
    verticals = {channel.channel_id for channel in setup.inventory.channels if channel.vertical}
    sender = ObservationSender(setup.config.broker, topics, stage.name, len(verticals))
    daemon = Daemon(setup, clock, new_publisher(setup, clock, stage=stage.name), forward=sender.add)
    await daemon.run([WaveformInput(daemon), sender, _NetworkListener(daemon)])


async def _run_network_stage(setup: Setup, stage: Stage, clock: Clock, topics: Topics) -> None:
    """Observations in, events out."""
    config = setup.config
    if stage.count == 1:
        publisher: Publisher = new_publisher(setup, clock)
    else:
        lifecycle, journal = Lifecycle(time.time_ns(), config.cap_sender, stage.number), Journal(setup.state_dir)
        publisher = RedundantPublisher(config.broker, topics, lifecycle, journal, clock.now_ns, stage.number)
    daemon, others = Daemon(setup, clock, publisher), [each.name for each in stages_of(config) if each != stage]
    await daemon.run([ObservationReceiver(daemon, stage.name), Peers(config.broker, topics, others, clock.now_ns)])


class _NetworkListener:
    """A station stage saves its waveforms of what is published, and lets no station that is left out alert on site."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon, topics = daemon, (daemon.topics.any_event, daemon.topics.any_site, daemon.topics.status)
        self._link = BrokerLink(daemon.setup.config.broker, subscriptions=topics, queue_type=straight_to(self._hear))

    def _hear(self, received: aiomqtt.Message) -> None:
        if received.topic.value == self._daemon.topics.status:
            with suppress(ValidationError):
                suspects = StatusMessage.model_validate_json(received.payload).suspect_stations
                self._daemon.supervisor.engine.left_out_by_network = frozenset(suspects)
        elif received.topic.matches(self._daemon.topics.any_site):
            if not received.retain and b'"cause":"wavefield"' in received.payload:  # the others are many
                with suppress(ValidationError):
                    self._daemon.recorder.follow_warning(SiteMessage.model_validate_json(received.payload))
        elif not received.retain and (message := read_event(received.payload)):
            self._daemon.recorder.follow(message)

    async def run(self) -> None:
        await self._link.run(until_lost)

    def snapshot(self) -> PartSnapshot:
        return of_broker_links("events", [self._link])
