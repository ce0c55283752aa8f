"""What a method makes of a list of earthquakes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, TypeVar

from eewd.core.arrays import Floats
from eewd.spectra.fitting.attenuation import Decay
from eewd.spectra.fitting.estimate import SourceEstimate
from eewd.spectra.fitting.model import Model
from eewd.spectra.measuring.records import RecordedEarthquake
from eewd.spectra.source import Phase

Item = TypeVar("Item")
Basis = Literal["assumed", "inverted", "model"]


class ShowProgress(Protocol):
    """Passes items through, showing progress."""

    def __call__(self, items: Sequence[Item], description: str, /) -> Iterable[Item]: ...


@dataclass(frozen=True)
class Solution:
    event: RecordedEarthquake
    estimate: SourceEstimate
    path: Basis
    site: Basis
    set_number: int | None = None


@dataclass(frozen=True)
class Attenuation:
    distances_km: Floats
    ln_curves: Floats  # a row for each distance, 0 at the reference distance; NaN where the data do not give it
    reference_km: float
    decay: Decay | None


@dataclass(frozen=True)
class SetTerms:
    """The path and the sites of one inverted set. NaN marks the frequencies without data."""

    ln_sites: Mapping[str, Floats]
    ln_h_over_v: Mapping[str, Floats]
    reference: str | None = None
    attenuation: Attenuation | None = None
    ln_ratio_correction: Floats | None = None
    model: Model | None = None


@dataclass(frozen=True)
class Study:
    phase: Phase
    solutions: Sequence[Solution]
    sets: Sequence[SetTerms]  # numbered from 1
