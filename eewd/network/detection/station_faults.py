"""Stations whose gain or clock disagrees with their neighbours' in an earthquake."""

import math
from collections.abc import Iterable, Sequence
from itertools import compress
from statistics import median

import numpy as np

from eewd.core.inventory import Inventory, station_of
from eewd.core.times import SECOND_NS, to_ns
from eewd.network.event import Event
from eewd.network.location.locate import QUIETEST_CM_S2, Locator, rows_of
from eewd.network.location.travel_times import log_decay
from eewd.network.magnitude.amplitudes import observe, residuals
from eewd.network.picks.arrivals import Arrivals
from eewd.network.picks.readings import Reading
from eewd.profiles.model import MEASURES, Profile

MIN_WITNESSES = 4
WRONG_GAIN_LOG = 1.25  # sites differ by up to ten times or so
MAX_CLOCK_ERROR_NS = 40 * SECOND_NS
ALIKE_LOG, CLEAR_LOG = 0.8, 1.5
SUSPECT_NS = 24 * 3600 * SECOND_NS  # a clock or a sensor may be mended with no change of metadata


class Suspicions:
    """Each stands until an earthquake clears the station, its metadata change, or it lapses."""

    def __init__(self) -> None:
        self.reasons: dict[str, str] = {}
        self._named_ns: dict[str, int] = {}

    def name(self, wrong: dict[str, str], fault: str, examined: Iterable[str], now_ns: int) -> None:
        self._clear([station for station in examined if self.reasons.get(station, "").startswith(fault)])
        self.reasons.update(wrong)
        self._named_ns.update(dict.fromkeys(wrong, now_ns))

    def clear_corrected(self, old: Inventory, new: Inventory) -> None:
        if self.reasons:
            self._clear({station_of(each.channel_id) for each in set(old.channels) ^ set(new.channels)})

    def lapse(self, now_ns: int) -> None:
        if self.reasons:
            self._clear([station for station, named_ns in self._named_ns.items() if now_ns - named_ns > SUSPECT_NS])

    def _clear(self, stations: Iterable[str]) -> None:
        for station in stations:
            if self.reasons.pop(station, None):
                del self._named_ns[station]


def wrong_gains(readings: Sequence[Reading], profile: Profile, magnitude: float) -> dict[str, str]:
    """Stations that read far too high or too low in every measure that they have."""
    offsets: dict[str, list[float]] = {}
    for measure in MEASURES:
        observed = observe(readings, measure, profile)
        sound = ~(observed.at_least | observed.at_most) & (observed.extra_sigma < 0.25)
        if sound.sum() >= MIN_WITNESSES:
            residual = residuals(observed, profile.amplitudes[measure], np.array([magnitude]))[0]
            residual -= median(residual[sound].tolist())
            for station, offset in zip(compress(observed.stations, sound), residual[sound].tolist(), strict=True):
                offsets.setdefault(station, []).append(offset)
    return {
        station: f"gain: it reads {10 ** abs(median(found)):.0f} times too {'high' if found[0] > 0 else 'low'}"
        for station, found in offsets.items()
        if len(found) > 1 and (min(found) > WRONG_GAIN_LOG or max(found) < -WRONG_GAIN_LOG)
    }


def wrong_clocks(locator: Locator, event: Event, arrivals: Arrivals) -> dict[str, str]:
    """Stations that should have seen P clearly, and saw just such an onset, out of quiet, at another time."""
    if len(event.picks) < MIN_WITNESSES:
        return {}
    stations, source, picked = locator.stations, event.source, rows_of(event.picks)
    radius_km = 1.2 * locator.paths(source, picked).epicentral_km.max()
    rows = stations.watching(source.latitude, source.longitude, radius_km, source.time_ns, picked)
    paths = locator.paths(source, rows)
    expected = locator.level(source, event.picks) - log_decay(paths.hypocentral_km)
    found = {}
    for index in range(len(rows)):
        due_ns = source.time_ns + to_ns(paths.p_s[index])
        onset = next(
            (
                arrival
                for arrival in arrivals.at(rows[index])
                if not arrival.glitch
                and abs(arrival.onset_ns - due_ns) < MAX_CLOCK_ERROR_NS
                and math.log10(arrival.strength_cm_s2) > expected[index] - ALIKE_LOG
            ),
            None,
        )
        if onset is None or stations.since_ns[rows[index]] > min(due_ns, onset.onset_ns):
            continue
        error_s = (onset.onset_ns - due_ns) / SECOND_NS
        clear = expected[index] - math.log10(onset.pick.noise_cm_s2 + QUIETEST_CM_S2) > CLEAR_LOG
        if (
            clear
            and math.log10(onset.strength_cm_s2) < expected[index] + ALIKE_LOG
            and abs(error_s) > 2 * paths.tolerance_s[index]
        ):
            when = f"{abs(error_s):.0f} s {'late' if error_s > 0 else 'early'}"
            found[stations.names[rows[index]]] = f"clock: its P wave came {when}"
    return found
