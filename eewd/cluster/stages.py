"""Start the daemon that a setup calls for: the whole, or one stage."""

import asyncio
import logging

import aiomqtt

from eewd import __version__
from eewd.cluster.peers import Peers
from eewd.cluster.receiver import ObservationReceiver
from eewd.cluster.redundant_publisher import RedundantPublisher, read_event
from eewd.cluster.sender import ObservationSender, StatusThinner
from eewd.config.stages import Stage, stages_of
from eewd.core.inventory import Inventory
from eewd.engine import Engine
from eewd.mqtt.link import BrokerLink, straight_to, until_lost
from eewd.publish.publisher import Publisher
from eewd.service.daemon import Daemon, run_daemon
from eewd.service.setup import Setup, claim

log = logging.getLogger(__name__)


def launch(setup: Setup) -> None:
    """Returns after SIGTERM or SIGINT."""
    if (stage := setup.stage) is None:
        return run_daemon(setup)
    with claim(setup.state_dir):
        log.info("eewd %s is warming up as %s, with %d stations.", __version__, stage.name, len(setup.stations))
        daemon = StationDaemon(setup, stage.name) if stage.role == "station" else NetworkDaemon(setup, stage)
        asyncio.run(daemon.run())


class StationDaemon(Daemon):
    def __init__(self, setup: Setup, name: str) -> None:
        self._name = name
        super().__init__(setup, None, "live")
        self._dashboard = None  # it would show an earthquake as a quiet map

    def _new_publisher(self) -> Publisher:
        return Publisher(self._setup.config.broker, self._topics, self._journal, self._clock.now_ns, stage=self._name)

    def _new_engine(self) -> Engine:
        return Engine(
            _share(self._setup),
            self._setup.config,
            self._setup.profile,
            self._mode,
            lambda observations: self._uplink.add(observations),
        )

    def _open_links(self) -> None:
        super()._open_links()
        broker = self._setup.config.broker
        verticals = {channel.channel_id for channel in self._setup.inventory.channels if channel.vertical}
        self._uplink = ObservationSender(
            broker, self._topics, self._name, StatusThinner(len(verticals)), self._engine_loop.count_drop
        )
        events = BrokerLink(broker, subscriptions=(self._topics.any_event,), queue_type=straight_to(self._save))
        self._health.links |= {"mqtt_observations": self._uplink.links, "mqtt_events": [events]}
        self._jobs += [self._uplink.run, lambda: events.run(until_lost)]

    def _reconfigure_engine(self, new: Setup) -> None:
        self._live.engine.reconfigure(_share(new), new.config, new.profile)

    def _save(self, received: aiomqtt.Message) -> None:
        if not received.retain and (message := read_event(received.payload)):
            self._recorder.follow(message)


def _share(setup: Setup) -> Inventory:
    return Inventory(channel for channel in setup.inventory.channels if channel.channel_id in setup.channel_ids)


class NetworkDaemon(Daemon):
    def __init__(self, setup: Setup, stage: Stage) -> None:
        self._stage = stage
        super().__init__(setup, None, "live")

    def _new_publisher(self) -> Publisher:
        if self._stage.count == 1:
            return super()._new_publisher()
        broker = self._setup.config.broker
        return RedundantPublisher(broker, self._topics, self._journal, self._clock.now_ns, self._stage.number)

    def _end_earlier_events(self) -> None:
        if isinstance(self._publisher, RedundantPublisher):
            self._publisher.end_earlier(self._unended)
        else:
            super()._end_earlier_events()

    def _open_links(self) -> None:
        """No waveforms come, so the pump only keeps the time."""
        config = self._setup.config
        downlink = ObservationReceiver(
            config.broker, self._topics, self._live, self._clock, self._faults, self._engine_loop.count_drop
        )
        others = [stage.name for stage in stages_of(config) if stage != self._stage]
        peers = self._health.peers = Peers(config.broker, self._topics, others, self._clock.now_ns)
        self._health.links |= {"mqtt_observations": downlink.links, "mqtt_heartbeats": [peers.link]}
        self._jobs += [downlink.run, lambda: peers.link.run(until_lost)]
