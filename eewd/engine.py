"""The two stages joined. The daemon and the replay both drive this, so a replay shows what the daemon would do."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eewd.core.guard import Guard
from eewd.core.inventory import Channel, Inventory, station_of
from eewd.core.messages import EventMessage, Mode, OnsiteMessage, SiteMessage
from eewd.core.observations import ChannelStatus, Observation, Pick
from eewd.core.packet import Packet
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS
from eewd.geography.towns import place_name
from eewd.network.stage import NetworkStage
from eewd.profiles.load import load_profile
from eewd.profiles.model import Profile
from eewd.shaking.all_clear import all_clear_time
from eewd.shaking.field import ShakingField
from eewd.shaking.onsite import OnsiteAlerts
from eewd.shaking.prediction import with_shaking
from eewd.shaking.site_warnings import SiteWarnings
from eewd.shaking.wavefield import LASTS_S, Wavefield
from eewd.station.stage import StationStage


class EngineSnapshot(NamedTuple):
    live_station_count: int
    suspect_stations: dict[str, str]
    open_event_count: int
    pick_count: int
    drops: Counter[str]
    late_stations: dict[str, float]  # whose data come too late to be used, each with its delay in seconds
    channel_faults: dict[str, str]


class Engine:
    """Synchronous, with no I/O and no clock of its own."""

    def __init__(
        self,
        inventory: Inventory,
        settings: EngineSettings,
        profile: Profile,
        mode: Mode,
        forward: Callable[[list[Observation]], None] | None = None,
        report_error: Callable[[str], None] | None = None,
    ) -> None:
        """With `forward`, observations go to a network stage elsewhere, and this one only knows who is live.

        `report_error` is told where an exception arose, while it is being handled, and the other events go on.
        Without it the exception is raised.
        """
        self._settings, self._forward, self._report_error = settings, forward, report_error
        self.inventory = inventory = _in_use(inventory, settings)
        self.station = StationStage(inventory)
        self.network = NetworkStage(inventory, settings, profile, mode, self._all_clear, report_error)
        self._onsite = OnsiteAlerts(mode, self.network.stations, self._is_left_out)
        # The station stages publish these; here they only warn sites.
        self._onsite_elsewhere = OnsiteAlerts(mode, self.network.stations, self._is_left_out)
        self._onsite_alerts: list[OnsiteMessage] = []
        self._sites = SiteWarnings(mode, settings)
        self._wavefield = Wavefield(self.network.motions, self.network.stations, settings)
        self._forwarded_picks = 0
        self.left_out_by_network: frozenset[str] = frozenset()  # only a network stage can see a wrong gain
        self._withdrawn: deque[str] = deque(maxlen=100)

    def reconfigure(self, inventory: Inventory, settings: EngineSettings, profile: Profile) -> None:
        """Filters, buffers and open events carry on."""
        self._settings = settings
        self.inventory = inventory = _in_use(inventory, settings)
        self.station.use(inventory)
        self.network.reconfigure(inventory, settings, profile)
        self._sites.use(settings)
        self._wavefield.use(settings)

    def feed(self, packet: Packet, now_ns: int) -> None:
        if observations := self.station.feed(packet, now_ns):
            self._onsite.receive(observations, now_ns, self._settings)
            if self._forward:
                self._forward(observations)
                self._forwarded_picks += sum(isinstance(each, Pick) for each in observations)
                observations = [each for each in observations if isinstance(each, ChannelStatus)]
            self.network.receive(observations, now_ns)

    def receive(self, observations: Sequence[Observation], now_ns: int) -> None:
        """What another engine has forwarded."""
        if self._settings.sites:
            self._onsite_elsewhere.receive(observations, now_ns, self._settings)
        self.network.receive(observations, now_ns)

    def advance(self, now_ns: int) -> list[EventMessage]:
        """Call after each burst of packets, and a few times a second without any."""
        self.station.lapse(now_ns)
        messages = [self._for_people(message) for message in self.network.advance(now_ns)]
        with Guard(self._report_error, "warning sites"):
            if self._settings.sites and not self._forward:
                self._tell_sites(messages, now_ns)
            self._sites.advance(now_ns)
        return messages

    def _tell_sites(self, messages: list[EventMessage], now_ns: int) -> None:
        stations, own = self.network.stations, self._onsite.take()
        self._onsite_alerts += own
        for alert in own + self._onsite_elsewhere.take():
            if (row := stations.row_named.get(alert.station)) is not None:
                self._sites.hear_onsite(alert, stations.latitude[row], stations.longitude[row])
        for message in messages:
            if message.event_id not in self._withdrawn:
                self._sites.hear_event(message)
        if self._wavefield.is_due(now_ns):
            expected = self._wavefield.at_sites(self.network.events, self.suspect_stations, now_ns)
            self._sites.hear_wavefield(expected, LASTS_S, now_ns)

    def finish(self, now_ns: int) -> list[EventMessage]:
        self._sites.finish(now_ns)
        return [self._for_people(message) for message in self.network.finish(now_ns)]

    def _for_people(self, message: EventMessage) -> EventMessage:
        with Guard(self._report_error, "naming an epicentre"):
            place = place_name(message.origin.latitude, message.origin.longitude)
            message = message.model_copy(update={"place": place})
        with Guard(self._report_error, "predicting shaking"):
            return with_shaking(message, self._settings, self._field(message))
        with Guard(self._report_error, "predicting shaking from the source alone"):
            message = with_shaking(message, self._settings)
        return message

    def _field(self, message: EventMessage) -> ShakingField | None:
        event = next((each for each in reversed(self.network.events) if each.event_id == message.event_id), None)
        return ShakingField(message, event.footprint) if event and event.footprint else None

    def _all_clear(self, final: EventMessage) -> datetime:
        return all_clear_time(with_shaking(final, self._settings.model_copy(update={"sites": ()}), self._field(final)))

    def note_published(self, event_id: str, message: EventMessage) -> None:
        """What subscribers got of one of its events. One that an operator has cancelled warns no site."""
        if message.status == "cancel":
            self._withdrawn.append(event_id)
            self._sites.hear_event(message.model_copy(update={"event_id": event_id}))
        elif event_id in self._withdrawn:
            self._withdrawn.remove(event_id)

    def take_onsite(self) -> list[OnsiteMessage]:
        """The on-site alerts since the last call."""
        alerts, self._onsite_alerts = self._onsite_alerts + self._onsite.take(), []
        return alerts

    def take_sites(self) -> list[SiteMessage]:
        """The sites' warnings since the last call, oldest first. `finish` returns every raised one to `none`."""
        return self._sites.take()

    @property
    def drops(self) -> Counter[str]:
        return self.station.drops

    @property
    def open_events(self) -> int:
        return sum(not event.has_ended for event in self.network.events)

    @property
    def pick_count(self) -> int:
        return self.network.pick_count + self._forwarded_picks

    @property
    def suspect_stations(self) -> dict[str, str]:
        """Stations that are being left out, and why."""
        ahead = {
            station_of(channel_id): f"clock: its data are dated {lead_ns / SECOND_NS:.0f} s in the future"
            for channel_id, lead_ns in self.station.ahead_ns.items()
        }
        unable = self.station.unable_to_pick() | self.inventory.unable_to_pick
        return self.network.tracker.suspicions.reasons | ahead | unable

    @property
    def channel_faults(self) -> dict[str, str]:
        """Channels whose data are of no use, and why, at stations that can still pick."""
        unable = self.station.unable_to_pick()
        return {
            channel_id: why for channel_id, why in self.station.faults.items() if station_of(channel_id) not in unable
        }

    def _is_left_out(self, station: str) -> bool:
        return station in self.left_out_by_network or station in self.suspect_stations

    def snapshot(self, now_ns: int, left_out_elsewhere: dict[str, str]) -> EngineSnapshot:
        stations, suspects = self.network.stations, self.suspect_stations | left_out_elsewhere
        live = stations.live(now_ns)
        live[[stations.row_named[name] for name in suspects if name in stations.row_named]] = False
        counts = self.open_events, self.pick_count, self.drops.copy()
        return EngineSnapshot(int(live.sum()), suspects, *counts, stations.too_late(now_ns), self.channel_faults)

    def warm_up(self) -> None:
        """Put a made-up earthquake through a scratch engine, so that nothing compiles or loads during a real one."""
        rate_hz, seconds = 50.0, 8
        channels = [
            Channel(f"XX.W{n}..HNZ", 0.1 * (n % 2), 0.1 * (n // 2), 0.0, "acceleration", 1e5, True) for n in range(5)
        ]
        # This profile uses every kernel, and a reload may switch to it.
        scratch = Engine(Inventory(channels), EngineSettings(), load_profile("global", Path()), "drill")
        noise, messages = np.random.default_rng(0), []
        for number, channel in enumerate(channels):
            counts = noise.normal(size=round(rate_hz * seconds)).astype(np.float32)
            counts[round((5 + 0.3 * number) * rate_hz) :] *= 1000
            scratch.feed(Packet(channel.channel_id, 0, rate_hz, counts), seconds * SECOND_NS)
            messages += scratch.advance(seconds * SECOND_NS)  # the last station picks in an event that is under way
        scratch.advance((seconds + 1) * SECOND_NS)  # its stations are watched for a successor
        if not messages:
            raise RuntimeError("the engine missed its own test earthquake")


def _in_use(inventory: Inventory, settings: EngineSettings) -> Inventory:
    return inventory.without({station.upper() for station in settings.exclude_stations})
