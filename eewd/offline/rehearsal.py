"""A daemon of its own, under the replay prefix, with a recording for its stations."""

import logging
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from eewd.config.model import Config, Mqtt, SeedLink
from eewd.core.errors import InputError
from eewd.core.inventory import FOREVER_NS, Inventory, station_of
from eewd.core.times import SECOND_NS
from eewd.dashboard.caption import Caption
from eewd.engine import Engine
from eewd.mqtt.embedded_broker import EmbeddedBroker
from eewd.offline.ports import dashboard_address, free_port
from eewd.offline.rehearsal_feed import RehearsalFeed
from eewd.offline.replay import Recording
from eewd.offline.stretches import Stretch, find_stretches
from eewd.recording.saved_event import MetadataCopy
from eewd.service.launch import run_daemon
from eewd.service.setup import Setup

log = logging.getLogger(__name__)


def rehearse(recording: Recording, config: Config, caption: Caption, packet_seconds: float, publish: bool) -> None:
    """Returns after SIGTERM or SIGINT. Only with `publish` does it use the config's broker."""
    profile, http = config.load_profile(), dashboard_address(config)
    stretch = max(find_stretches(recording.waveforms), key=lambda each: each.duration_s)
    inventory = _still_open(recording, stretch, config)
    Engine(inventory, config, profile, "replay").warm_up()  # now, so that the data do not age while it compiles
    with ExitStack() as stack:
        state_dir = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="eewd-rehearsal-")))
        broker = config.broker if publish else Mqtt(port=free_port())
        if not publish:
            stack.enter_context(EmbeddedBroker(broker))
        shift_ns = -(stretch.start_ns - time.time_ns()) // SECOND_NS * SECOND_NS + SECOND_NS
        moved = [replace(quake, time_ns=quake.time_ns + shift_ns) for quake in caption.catalogue]
        caption.model_copy(update={"catalogue": moved}).leave_in(state_dir)
        port = stack.enter_context(RehearsalFeed(recording.waveforms, stretch, shift_ns, packet_seconds).serving())
        rehearsed = config.model_copy(
            update={
                "state_dir": state_dir,
                "saved_events_mb": 0,
                "mute_until": None,
                "bind_topics": False,
                "datacast": (),
                "mqtt": broker,
                "http": http,
                "seedlink": (SeedLink(host="127.0.0.1", port=port),),
            }
        )
        log.info("Rehearsing %.0f s in real time. Dashboard: http://%s/", stretch.duration_s, http.address)
        channel_ids = frozenset(channel.channel_id for channel in inventory.channels)
        # No such file, so that SIGHUP cannot bring in the user's real inputs.
        config_file, unsaved = state_dir / "eewd.toml", MetadataCopy("stations.xml", b"")
        run_daemon(Setup(config_file, rehearsed, state_dir, profile, inventory, unsaved, channel_ids), mode="replay")


def _still_open(recording: Recording, stretch: Stretch, config: Config) -> Inventory:
    """The recorded channels as they were then, but valid today."""
    excluded = {station.upper() for station in config.exclude_stations}
    channels = [
        replace(channel, start_ns=-FOREVER_NS, end_ns=FOREVER_NS)
        for channel_id in sorted(recording.waveforms.channel_ids)
        if station_of(channel_id).upper() not in excluded
        and (channel := recording.inventory.at(channel_id, (stretch.start_ns + stretch.end_ns) // 2))
    ]
    if not channels:
        raise InputError("No recorded station is left to rehearse. Check `exclude_stations` and the metadata's dates.")
    return Inventory(channels)
