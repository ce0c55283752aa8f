"""What eewd knows of its stations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

FOREVER_NS = 2**63 - 1

Outcome = Literal["left out", "repaired", "used"]


def station_of(channel_id: str) -> str:
    """NET.STA of NET.STA.LOC.CHA, or of a sensor's id."""
    return channel_id.rsplit(".", 2)[0]


def sensor_of(channel_id: str) -> str:
    """The id that the components of one instrument share: the channel's without its last letter."""
    return channel_id[:-1]


@dataclass(frozen=True, slots=True)
class Channel:
    """One epoch of one channel."""

    channel_id: str  # NET.STA.LOC.CHA
    latitude: float
    longitude: float
    elevation_m: float
    motion: Literal["velocity", "acceleration"]
    counts_per_si: float  # counts for 1 m/s or 1 m/s², in the band where the response is flat
    vertical: bool
    low_corner_hz: float = 0.0  # where the response falls off towards long periods; 0 if flat or unknown
    start_ns: int = -FOREVER_NS
    end_ns: int = FOREVER_NS
    # Below the flat band the response is counts_per_si × Π(s − zero) / Π(s − pole), with as many zeros as poles.
    # Both are empty if it is flat, or if only `low_corner_hz` is known.
    poles_rad_s: tuple[complex, ...] = field(default=(), kw_only=True)
    zeros_rad_s: tuple[complex, ...] = field(default=(), kw_only=True)
    # North, east and up of a component that is neither level nor upright. The station stage turns the three of such a
    # sensor, and the last of their ids, which is marked `vertical`, then carries the upward motion.
    oblique_axis: tuple[float, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True, slots=True)
class Doubt:
    """Something in the metadata that cannot be right, and what became of the channel."""

    subject: str  # a channel's id or NET.STA; empty where `fault` is a whole sentence about a file or a row
    outcome: Outcome
    fault: str
    cure: str
    file: str = ""
    detail: str = ""
    start_ns: int = -FOREVER_NS
    end_ns: int = FOREVER_NS

    @property
    def station(self) -> str:
        return ".".join(self.subject.split(".")[:2])

    @property
    def reason(self) -> str:
        if not self.subject:
            return self.fault
        return f"{self.subject} has {self.fault}{f' ({self.detail})' if self.detail else ''}. {self.cure}".strip()


class Inventory:
    """Channel epochs, looked up by data time."""

    def __init__(
        self, channels: Iterable[Channel], doubts: Iterable[Doubt] = (), unable_to_pick: Mapping[str, str] | None = None
    ) -> None:
        """`unable_to_pick` holds the stations that their metadata leave without a vertical channel, each with why."""
        self.channels, self.doubts, self.unable_to_pick = tuple(channels), tuple(doubts), dict(unable_to_pick or {})
        self._epochs: dict[str, list[Channel]] = {}
        # Where epochs overlap, the one that began last is the correction.
        for channel in sorted(self.channels, key=lambda epoch: -epoch.start_ns):
            self._epochs.setdefault(channel.channel_id, []).append(channel)

    @cached_property
    def stations(self) -> set[str]:
        """With those that are left out."""
        return {station_of(channel_id) for channel_id in self._epochs}.union(self.unable_to_pick)

    def without(self, stations: set[str]) -> "Inventory":
        return Inventory(
            (channel for channel in self.channels if station_of(channel.channel_id) not in stations),
            (doubt for doubt in self.doubts if doubt.station not in stations),
            {station: why for station, why in self.unable_to_pick.items() if station not in stations},
        )

    @cached_property
    def verticals(self) -> dict[str, set[str]]:
        """The ids of each station's vertical channels."""
        found: dict[str, set[str]] = {}
        for channel in self.channels:
            if channel.vertical:
                found.setdefault(station_of(channel.channel_id), set()).add(channel.channel_id)
        return found

    def __contains__(self, channel_id: str) -> bool:
        return channel_id in self._epochs

    def at(self, channel_id: str, time_ns: int) -> Channel | None:
        for channel in self._epochs.get(channel_id, ()):
            if channel.start_ns <= time_ns < channel.end_ns:
                return channel
        return None
