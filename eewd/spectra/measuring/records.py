"""What each station's waveforms become: one spectrum for each earthquake."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eewd.core.arrays import Flags, Floats
from eewd.core.geo import distance_km
from eewd.core.inventory import Channel, sensor_of, station_of
from eewd.ingest.metadata.catalogue import Quake
from eewd.spectra.measuring.screening import Unusable
from eewd.spectra.measuring.traces import GroundTrace

ASSUMED_DEPTH_KM = 10.0
MIN_RECORDS = 3
_MIN_FREQUENCIES = 8  # over an octave


@dataclass(frozen=True)
class StationRecord:
    channel: Channel  # one of the sensor's
    distance_km: float  # hypocentral for S, epicentral for Lg
    ln_amplitude: Floats  # of displacement in m·s, at the phase's frequencies; NaN outside the usable band
    ln_h_over_v: Floats

    @property
    def station(self) -> str:
        return station_of(self.channel.channel_id)


@dataclass(frozen=True, eq=False)
class RecordedEarthquake:
    folder: Path
    quake: Quake
    records: Sequence[StationRecord]
    left_out: Counter[str]  # stations, by reason


def depth_km(quake: Quake) -> float:
    return ASSUMED_DEPTH_KM if quake.depth_km is None else quake.depth_km


def epicentral_km(quake: Quake, place: Channel | Quake) -> float:
    return distance_km(quake.latitude, quake.longitude, place.latitude, place.longitude)


def hypocentral_km(quake: Quake, channel: Channel) -> float:
    return max(1.0, math.hypot(epicentral_km(quake, channel), depth_km(quake)))


def before_p_s(distance_km: float) -> float:
    """A time after the origin at which P has not arrived, in a fast crust or along the Moho."""
    return min(distance_km / 6.5, 3 + distance_km / 8.2) - 1


def ln_usable(power: Floats, usable: Flags) -> Floats:
    """The amplitudes of the longest unbroken band. Lone frequencies above the noise are there by chance."""
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
    first, last = max(edges, key=lambda run: run[1] - run[0], default=(0, 0))
    if last - first < _MIN_FREQUENCIES:
        raise Unusable("lost in noise")
    ln_amplitude = np.full(len(power), np.nan)
    ln_amplitude[first:last] = np.log(power[first:last]) / 2
    return ln_amplitude


def measure_event(
    folder: Path, quake: Quake, traces: Sequence[GroundTrace], measure: Callable[[Sequence[GroundTrace]], StationRecord]
) -> RecordedEarthquake:
    """Each station counts once, with the sensor that has the widest band."""
    stations: dict[str, dict[str, list[GroundTrace]]] = defaultdict(lambda: defaultdict(list))
    for trace in traces:
        stations[station_of(trace.channel.channel_id)][sensor_of(trace.channel.channel_id)].append(trace)
    records, left_out = [], Counter[str]()
    for sensors in stations.values():
        candidates, reasons = [], []
        for components in sensors.values():
            try:
                candidates.append(measure(components))
            except Unusable as reason:
                reasons.append(str(reason))
        if candidates:
            records.append(max(candidates, key=lambda record: np.isfinite(record.ln_amplitude).sum()))
        else:
            left_out["clipped" if "clipped" in reasons else reasons[0]] += 1
    return RecordedEarthquake(folder, quake, records, left_out)
