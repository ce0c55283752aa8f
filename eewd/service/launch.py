"""All of eewd in one process."""

import asyncio
import logging
import time
from contextlib import ExitStack

from eewd import __version__
from eewd.core.listing import counted
from eewd.core.messages import Mode
from eewd.mqtt.embedded_broker import EmbeddedBroker
from eewd.mqtt.topics import Topics
from eewd.publish.journal import Journal
from eewd.publish.lifecycle import Lifecycle
from eewd.publish.publisher import Publisher
from eewd.service.clock import Clock
from eewd.service.daemon import Daemon
from eewd.service.input import WaveformInput
from eewd.service.setup import Setup, claim

log = logging.getLogger(__name__)


def run_daemon(setup: Setup, mode: Mode = "live") -> None:
    """Returns after SIGTERM or SIGINT. Every topic, for waveforms too, is under the mode's prefix."""

    async def run(embedded: EmbeddedBroker | None) -> None:
        clock = Clock(len(setup.stations))
        daemon = Daemon(setup, clock, new_publisher(setup, clock, mode))
        await daemon.run([WaveformInput(daemon)], embedded)

    with ExitStack() as stack:
        stack.enter_context(claim(setup.state_dir))
        embedded = None if setup.config.mqtt else stack.enter_context(EmbeddedBroker(setup.config.broker))
        log.info("eewd %s is warming up, with %s.", __version__, counted(len(setup.stations), "station"))
        asyncio.run(run(embedded))


def new_publisher(setup: Setup, clock: Clock, mode: Mode = "live", stage: str | None = None) -> Publisher:
    config = setup.config
    topics, lifecycle = Topics(config.topic_prefix, mode), Lifecycle(time.time_ns(), config.cap_sender)
    return Publisher(config.broker, topics, lifecycle, Journal(setup.state_dir), clock.now_ns, stage)
