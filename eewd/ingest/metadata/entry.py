"""What a file says of a channel, before any of it is believed."""

from dataclasses import dataclass
from typing import NamedTuple

from eewd.core.inventory import FOREVER_NS, Doubt, Outcome
from eewd.ingest.metadata.response import Roots


class Place(NamedTuple):
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None


class Gain(NamedTuple):
    value: float | None
    frequency_hz: float | None
    input_units: str
    output_units: str = ""


class ResponseStage(NamedTuple):
    gain: Gain
    zeros: Roots = ()
    poles: Roots = ()
    a0: float | None = None  # the normalisation factor, for roots in rad/s
    a0_hz: float | None = None


class Response(NamedTuple):
    overall: Gain
    stages: tuple[ResponseStage, ...] = ()


@dataclass(frozen=True, slots=True)
class Entry:
    """One epoch of a channel. One whose channel code is empty only places its station."""

    channel_id: str
    file: str
    line: int | None
    place: Place
    station_place: Place | None = None
    response: Response | None = None
    azimuth_degrees: float | None = None
    dip_degrees: float | None = None
    rate_hz: float | None = None
    start_ns: int = -FOREVER_NS
    end_ns: int = FOREVER_NS
    low_corner_hz: float | None = None
    own_word: bool = False  # the operator typed it, or eewd wrote it
    device: tuple[str, str] | None = None  # an OpenEEW device's key and axis

    def doubt(self, outcome: Outcome, fault: str, cure: str, detail: str = "") -> Doubt:
        detail = ", ".join(filter(None, (f"line {self.line}" if self.line else "", detail)))
        return Doubt(self.channel_id, outcome, fault, cure, self.file, detail, self.start_ns, self.end_ns)


class Remark(NamedTuple):
    """A doubt that is not yet tied to a channel."""

    outcome: Outcome
    fault: str
    cure: str
    detail: str = ""


class UnusableEntry(Exception):
    def __init__(self, fault: str, cure: str, detail: str = "") -> None:
        super().__init__(fault)
        self.remark = Remark("left out", fault, cure, detail)
