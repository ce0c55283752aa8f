"""A profile fitted to trials, and what it gains on earthquakes that it has not seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from eewd.core.errors import InputError
from eewd.core.geo import distance_km
from eewd.core.times import iso, to_datetime
from eewd.ingest.metadata.catalogue import Quake
from eewd.network.picks.readings import Reading
from eewd.network.sizing import estimate_size
from eewd.offline.accuracy.fit import Example, fit_profile
from eewd.offline.accuracy.trial import DeclaredEvent, Trial, same_earthquake
from eewd.profiles.model import Profile

MIN_EARTHQUAKES = 2


@dataclass(frozen=True)
class CalibrationEvent:
    recording: str
    quake: Quake
    declared: DeclaredEvent
    example: Example


@dataclass(frozen=True)
class HeldOut:
    """Magnitude errors with the base profile, and with one fitted to every other earthquake."""

    recording: str
    time: str
    magnitude: float
    early_error_before: float
    early_error_after: float
    final_error_before: float
    final_error_after: float


def calibration_events(trials: Sequence[Trial]) -> list[CalibrationEvent]:
    found = [
        CalibrationEvent(
            trial.subject.name,
            quake,
            declared,
            Example(quake.magnitude, [_from(quake, each) for each in declared.readings[-1]]),
        )
        for trial in trials
        for quake, declared in trial.pairs
        if declared and quake.magnitude is not None
    ]
    if not found or all(same_earthquake(found[0].quake, event.quake) for event in found):
        raise InputError(
            f"Calibration needs at least {MIN_EARTHQUAKES} earthquakes that eewd finds and that have a catalogue "
            f"magnitude, and these recordings hold {min(len(found), 1)}. "
            "Add recordings; `eewd evaluate` shows which are found."
        )
    return found


def fit(events: Sequence[CalibrationEvent], base: Profile) -> Profile:
    source = f"Fitted by eewd calibrate to {len(events)} records of earthquakes, from: {base.source}"
    return fit_profile([event.example for event in events], base).model_copy(update={"source": source})


def hold_out(event: CalibrationEvent, events: Sequence[CalibrationEvent], base: Profile) -> HeldOut:
    """Judged as it would be live: from eewd's own hypocentre."""
    fitted = fit([other for other in events if not same_earthquake(other.quake, event.quake)], base)
    declared, magnitude = event.declared, event.example.magnitude
    errors = (
        estimate_size(declared.readings[index], profile, declared.messages[index].origin.uncertainty_km).magnitude
        - magnitude
        for index in (declared.early, -1)
        for profile in (base, fitted)
    )
    return HeldOut(event.recording, iso(to_datetime(event.quake.time_ns)), magnitude, *errors)


def _from(quake: Quake, reading: Reading) -> Reading:
    """The reading at the catalogue's distance, so that eewd's location errors do not enter the profile."""
    channel = reading.arrival.channel
    epicentral_km = distance_km(quake.latitude, quake.longitude, channel.latitude, channel.longitude)
    own_depth_km = math.sqrt(max(reading.hypocentral_km**2 - reading.epicentral_km**2, 0))
    depth_km = own_depth_km if quake.depth_km is None else max(quake.depth_km, 1.0)
    return replace(reading, epicentral_km=epicentral_km, hypocentral_km=math.hypot(epicentral_km, depth_km))
