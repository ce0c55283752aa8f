"""Everything that a config file leads to: read and checked before anything starts, and again on a reload."""

import asyncio
import fcntl
import gzip
import logging
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from eewd.config.credentials import read_password, seedlink_login, tls_context
from eewd.config.load import load_config
from eewd.config.model import RESTART_KEYS, Config, Http
from eewd.config.stages import Stage
from eewd.config.stations import channels_in_use
from eewd.core.errors import InputError
from eewd.core.inventory import FOREVER_NS, Inventory, station_of
from eewd.core.listing import counted
from eewd.ingest.metadata.conversion import CACHE_FOLDER
from eewd.ingest.metadata.load import load_metadata
from eewd.ingest.metadata.sources import Source
from eewd.ingest.metadata.station_csv import DeviceChannel
from eewd.profiles.model import Profile
from eewd.recording.saved_event import FOLDER_NAME, MetadataCopy, SavingPlan
from eewd.recording.stations_file import component_of, stations_xml

SMALLEST_NETWORK = 3
MB = 1_000_000


log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Setup:
    config_file: Path
    config: Config
    state_dir: Path
    profile: Profile
    inventory: Inventory
    metadata: MetadataCopy
    channel_ids: frozenset[str]  # open, not excluded, and of this stage's share
    stage: Stage | None = None  # None where one process is all of eewd

    @property
    def http(self) -> Http:
        return self.stage.http(self.config.http) if self.stage else self.config.http

    @property
    def takes_waveforms(self) -> bool:
        return self.stage is None or self.stage.role == "station"

    @property
    def saving(self) -> SavingPlan | None:
        if not (self.takes_waveforms and (room_mb := self.config.saved_events_mb)):
            return None
        events_dir = self.state_dir / FOLDER_NAME
        return SavingPlan(events_dir, room_mb * MB, self.channel_ids, self.config, self.profile, self.metadata)

    @property
    def engine_inventory(self) -> Inventory:
        """A station stage's engine knows only its share."""
        if self.stage is None or self.stage.role == "network":
            return self.inventory
        return Inventory(channel for channel in self.inventory.channels if channel.channel_id in self.channel_ids)

    @cached_property
    def stations(self) -> set[str]:
        return set(map(station_of, self.channel_ids))

    @cached_property
    def verticals(self) -> frozenset[str]:
        """Of `channel_ids`."""
        return self.channel_ids & {channel.channel_id for channel in self.inventory.channels if channel.vertical}

    @cached_property
    def triggered_stations(self) -> frozenset[str]:
        """Those that may be silent until they shake, as OpenEEW's firmware is."""
        channels = self.inventory.channels if self.config.openeew else ()
        devices = {channel.channel_id for channel in channels if isinstance(channel, DeviceChannel)}
        return frozenset(map(station_of, devices & self.channel_ids))

    @cached_property
    def onsite_only(self) -> bool:
        """By the metadata alone: a network that has lost stations to exclusion is broken, and not a lone sensor."""
        return len(self.inventory.stations) < SMALLEST_NETWORK

    @property
    def stations_needed(self) -> int:
        is_share = self.stage is not None and self.stage.role == "station"
        return 1 if self.onsite_only or is_share else self.config.min_stations


def load_setup(config_file: Path, stage: Stage | None = None, cached: bool = False) -> Setup:
    """Only the daemon is `cached`: another user must not leave files in its `state_dir`."""
    config = load_config(config_file)
    if config.stations is None:
        raise InputError(f'{config_file}: `stations` is missing. Add stations = "stations.xml" above the first table.')
    if config.state_dir is None:
        raise InputError(f'{config_file}: `state_dir` is missing. Add state_dir = "state" above the first table.')
    read_password(config.broker)
    for server in (config.broker, *config.seedlink):
        tls_context(server)
    for link in config.seedlink:
        seedlink_login(link)
    profile, now_ns = config.load_profile(), time.time_ns()
    cache = config.state_dir / CACHE_FOLDER if cached else None
    inventory, only_source = load_metadata(config.station_paths, (now_ns, FOREVER_NS), cache=cache)
    channel_ids, copy = channels_in_use(config, inventory, now_ns), _copy(only_source, inventory, now_ns)
    whole = Setup(config_file, config, config.state_dir, profile, inventory, copy, channel_ids)
    return setup_of(stage, whole) if stage else whole


def setup_of(stage: Stage, whole: Setup) -> Setup:
    share = frozenset(filter(stage.takes, whole.channel_ids))
    if not share:
        raise InputError(f"No station in use falls to the stage {stage.name}. Lower `station` under [stages].")
    return replace(whole, state_dir=whole.state_dir / stage.name, channel_ids=share, stage=stage)


def _copy(only_source: Source | None, inventory: Inventory, now_ns: int) -> MetadataCopy:
    """A saved event holds one file of metadata, so several become one of the channels as they are used."""
    if only_source:
        name = "stations.csv" if only_source.format() == "TABLE" else "stations.xml"
        return MetadataCopy(name, gzip.compress(only_source.content, 1))
    components = [component_of(channel) for channel in inventory.channels if channel.end_ns > now_ns]
    return MetadataCopy("stations.xml", gzip.compress(stations_xml(components, "The daemon's metadata", now_ns), 1))


class Reloader:
    """`setup` is the one in force."""

    def __init__(self, setup: Setup, apply: Callable[[Setup], None], report_error: Callable[[str], None]) -> None:
        self.setup = setup
        self.problem: str | None = None
        self.asked = asyncio.Event()
        self._apply, self._report_error = apply, report_error

    async def run(self) -> None:
        while True:
            await self.asked.wait()
            self.asked.clear()
            try:
                self._take(await asyncio.to_thread(load_setup, self.setup.config_file, self.setup.stage, cached=True))
                continue
            except (InputError, OSError) as error:
                log.error("Not reloaded: %s", error)
            except Exception:
                self._report_error("reloading")
            # The cause stays in the log: it quotes the config, and every subscriber reads the heartbeat.
            self.problem = "The last reload failed, and the earlier settings are in force. See the log."

    def _take(self, new: Setup) -> None:
        old = self.setup
        fixed = {key: getattr(old.config, key) for key in RESTART_KEYS}
        waiting = [f"`{key}`" for key in RESTART_KEYS if getattr(new.config, key) != fixed[key]]
        new = replace(new, config=new.config.model_copy(update=fixed), state_dir=old.state_dir)
        self._apply(new)
        self.setup = new
        self.problem = f"A change to {', '.join(waiting)} waits for a restart." if waiting else None
        log.info("Reloaded: %s, alerts from M%g.", counted(len(new.stations), "station"), new.config.alert_magnitude)


@contextmanager
def claim(state_dir: Path) -> Iterator[None]:
    """Keep a second daemon out, which would end this one's events. A folder that fails is the journal's to report."""
    with ExitStack() as stack:
        with suppress(OSError):
            state_dir.mkdir(parents=True, exist_ok=True)
            folder = os.open(state_dir, os.O_RDONLY | os.O_DIRECTORY)
            stack.callback(os.close, folder)
            try:
                fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"Another eewd is using {state_dir}. Stop it, or choose another `state_dir`."
                ) from None
        yield


def check_writable(state_dir: Path) -> None:
    """Whether the folder could be made and written in. Leaves nothing behind."""
    nearest = next(folder for folder in (state_dir, *state_dir.parents) if folder.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"`state_dir` {state_dir} cannot be written: {error.strerror}. Choose a folder that eewd's user owns."
        ) from None
