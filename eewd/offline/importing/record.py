"""What a strong-motion file says, whatever its format."""

from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

from eewd.core.arrays import Floats
from eewd.core.errors import InputError
from eewd.ingest.metadata.units import Motion
from eewd.recording.event_file import CatalogueEntry

Units = tuple[Motion, float]  # what the samples measure, and the size of one in m/s or m/s²

NO_NETWORK = "XX"
AZIMUTH_AND_DIP = {"E": (90.0, 0.0), "N": (0.0, 0.0), "Z": (0.0, -90.0)}
FILTERED = "The records are filtered, which can put signal ahead of the P wave."


class NotGroundMotion(InputError):
    """A sound file of something that eewd has no use for, as archives put beside the accelerograms."""

    def __init__(self, path: Path, what: str) -> None:
        super().__init__(f"{path.name!r} {what}")


class Processing(IntEnum):
    """Of several versions of one channel, the least processed is imported."""

    NONE = 0
    SCALED = 1
    FILTERED = 2
    INTEGRATED = 3


@dataclass(frozen=True)
class Position:
    latitude: float
    longitude: float
    elevation_m: float = 0.0


@dataclass(frozen=True)
class Record:
    """One station's share of a file. None stands for what the file does not say."""

    network: str
    station: str
    position: Position | None
    start_ns: int | None
    rate_hz: float
    units: Units | None
    samples: dict[str, Floats]  # by channel code
    credit: str
    event: CatalogueEntry | None
    location: str = ""
    azimuth_and_dip: tuple[float | None, float] | None = None  # where the channel code does not tell
    units_are_nominal: bool = False  # so that the user's metadata overrule them
    processing: Processing = Processing.NONE
    notes: tuple[str, ...] = ()
