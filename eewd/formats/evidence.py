"""What lies behind an estimate, station by station. QuakeML carries it, and no JSON message does."""

from collections.abc import Sequence
from typing import NamedTuple


class PPick(NamedTuple):
    channel_id: str
    onset_ns: int
    sigma_s: float
    residual_s: float  # observed less predicted
    epicentral_km: float
    azimuth_deg: float  # from the epicentre
    rejected: bool  # it proved to be a glitch


class PeakAmplitude(NamedTuple):
    pick: PPick
    measure: str  # as in a profile
    channel_id: str | None  # None where it is of all the station's components
    amplitude_cm: float
    noise_cm: float
    window_s: float  # from the pick
    caveat: str | None  # why it gives no magnitude of its own


class StationMagnitude(NamedTuple):
    pick: PPick
    method: str  # a measure, or `threshold` for the decision table
    value: float
    contributes: bool  # to the magnitude that is published
    note: str | None = None


class Evidence(NamedTuple):
    picks: Sequence[PPick]  # in the order of their onsets
    amplitudes: Sequence[PeakAmplitude]
    magnitudes: Sequence[StationMagnitude]

    def abridged(self, pick_count: int) -> "Evidence":
        """The earliest picks, and those that were measured."""
        measured = {each.pick for each in self.amplitudes}
        return self._replace(picks=[p for row, p in enumerate(self.picks) if row < pick_count or p in measured])
