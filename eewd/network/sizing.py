"""Every method run on an event's readings, and the profile's choice among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from eewd.network.magnitude import magnitude, threshold
from eewd.network.magnitude.magnitude import MagnitudeEstimate
from eewd.network.picks.readings import Reading, is_short_period
from eewd.network.rupture import rupture
from eewd.network.rupture.scaling import duration_s
from eewd.profiles.model import Profile

# A larger earthquake's periods are beyond what can be restored, and a geophone's mass meets its stops unseen.
SHORT_PERIOD_MAGNITUDE = 5.4


@dataclass(frozen=True, slots=True)
class EventSize:
    magnitude: float
    sigma: float
    growing: bool
    estimates: dict[str, float | None]
    extent: rupture.RuptureEstimate
    readings: Sequence[Reading]
    decisions: dict[str, threshold.Decision]
    posterior: MagnitudeEstimate


def estimate_size(readings: Sequence[Reading], profile: Profile, uncertainty_km: float) -> EventSize:
    combined = magnitude.estimate(readings, profile, uncertainty_km)
    published = profile.method == "published"
    # Great earthquakes can begin in case 4, so once the network knows better it reopens those windows.
    reopened = not published and combined.value >= threshold.LARGE_MAGNITUDE - 0.5
    decisions = threshold.decisions(profile.threshold, readings, reopened)
    by_threshold = threshold.network_magnitude(list(decisions.values())) if decisions else None
    value, sigma = combined.value, combined.sigma
    if published and by_threshold is not None:
        value, sigma = by_threshold, math.hypot(combined.sigma, (by_threshold - combined.value) / 2)
    growing = combined.saturated or _outgrows_sensors(readings, value) or _may_be_growing(readings, value, sigma)
    found = (rupture.as_published if published else rupture.by_posterior)(readings, profile.lpdt, value, sigma, growing)
    estimates = {"threshold": by_threshold, "lpdt": found.magnitude}
    return EventSize(value, sigma, growing, estimates, found, readings, decisions, combined)


def _outgrows_sensors(readings: Sequence[Reading], value: float) -> bool:
    short_period = sum(is_short_period(reading.arrival) for reading in readings)
    return value > SHORT_PERIOD_MAGNITUDE and short_period > len(readings) / 2


def _may_be_growing(readings: Sequence[Reading], value: float, sigma: float) -> bool:
    """Until three stations have recorded S for as long as a rupture of this size can last."""
    seen_s = sorted(
        (reading.peaks["train_long"].window_s for reading in readings if "train_long" in reading.peaks), reverse=True
    )
    return len(seen_s) < min(3, len(readings)) or seen_s[:3][-1] < duration_s(value + sigma)
