"""A hypocentre from picks, and from the stations that have stayed silent."""

import math
from collections.abc import Sequence
from statistics import median

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.core.geo import unproject
from eewd.core.times import SECOND_NS, to_ns
from eewd.network.location import grid_search
from eewd.network.location.travel_times import TOPOGRAPHY_KM_S, Hypocentre, Paths, TravelTimes, log_decay, trace
from eewd.network.picks.arrivals import Arrival, Arrivals
from eewd.network.stations import Stations

LOCATED_PICKS = 64  # of these, the earliest are all used, and a spread of the later ones
EARLIEST_PICKS, LATER_PICKS = 16, 12
SILENT_STATIONS = 16
SILENT_RADII_KM = (60.0, 250.0, 1000.0, math.inf)  # searched in turn, so that a wide network costs no more
# A generic crust's errors. Only the part that differs between stations moves an epicentre, and it grows as they part.
SITE_SIGMA_S, CRUST_SIGMA_S_KM = 0.17, 0.006
BEST_DETECTION = 0.85  # even a quiet station misses some
QUIETEST_CM_S2 = 0.001
UNMODELLED_KM = 3.0  # the error that no number of picks removes from a generic crust


def rows_of(arrivals: Sequence[Arrival]) -> Integers:
    return np.array([arrival.station for arrival in arrivals], np.int64)


def onsets_s(arrivals: Sequence[Arrival], since_ns: int) -> Floats:
    return (np.array([arrival.onset_ns for arrival in arrivals], np.int64) - since_ns) / SECOND_NS


def levels_of(arrivals: Sequence[Arrival], hypocentral_km: Floats) -> Floats:
    """Each pick's log strength, with the decay over distance taken out."""
    return np.asarray(np.log10([arrival.strength_cm_s2 for arrival in arrivals]) + log_decay(hypocentral_km))


class Locator:
    def __init__(self, stations: Stations, arrivals: Arrivals, travel_times: TravelTimes) -> None:
        self.stations, self._arrivals, self.travel_times = stations, arrivals, travel_times

    def paths(self, source: Hypocentre, rows: Integers) -> Paths:
        return trace(source, rows, self.stations, self.travel_times)

    def level(self, source: Hypocentre, picks: Sequence[Arrival]) -> float:
        """Less `log_decay`, this is how strong P should be in log cm/s², judging by the stations that picked it."""
        picks = picks[:EARLIEST_PICKS]
        return float(median(levels_of(picks, self.paths(source, rows_of(picks)).hypocentral_km).tolist()))

    def detection(self, level: float, rows: Integers, paths: Paths) -> Floats:
        """The chance that each of `rows` picks a source of this level."""
        log_snr = level - log_decay(paths.hypocentral_km) - np.log10(self.stations.noise_cm_s2[rows] + QUIETEST_CM_S2)
        return np.asarray(BEST_DETECTION * np.minimum(np.maximum((log_snr - 0.4) / 0.9, 0), 1))

    def picks_near(self, row: int, time_ns: int, tolerance_s: float) -> list[Arrival]:
        return [
            arrival
            for arrival in self._arrivals.at(row)
            if not arrival.glitch and abs(arrival.onset_ns - time_ns) < tolerance_s * SECOND_NS
        ]

    def locate(self, picks: Sequence[Arrival], guess: Hypocentre | None = None) -> Hypocentre:
        """`picks` are in the order of their onsets."""
        first, later = picks[0], picks[EARLIEST_PICKS:LOCATED_PICKS]
        used = [*picks[:EARLIEST_PICKS], *later[:: 1 + len(later) // LATER_PICKS]]
        latitude, longitude, rows = float(first.channel.latitude), float(first.channel.longitude), rows_of(used)
        times_s = onsets_s(used, first.onset_ns) - self.stations.elevation_km[rows] / TOPOGRAPHY_KM_S
        easts_km, norths_km, apart_km = self.stations.offsets_km(latitude, longitude, rows)
        sigmas_s = np.hypot(np.hypot(SITE_SIGMA_S, CRUST_SIGMA_S_KM * apart_km), [each.sigma_s for each in used])
        peaks = [math.log10(arrival.strength_cm_s2) if arrival.mature else math.nan for arrival in used]
        table = np.array([easts_km, norths_km, times_s, sigmas_s, peaks]).T.copy()
        silent = self._silent(picks, guess or Hypocentre(first.onset_ns, latitude, longitude, 10.0, 0.0))
        east_km, north_km, depth_km, radius_km = grid_search.search(table, silent, self.travel_times.table_s)
        travel_s = self.travel_times.p_s(np.hypot(easts_km - east_km, norths_km - north_km), depth_km)
        time_ns = first.onset_ns + to_ns(median((times_s - travel_s)[:EARLIEST_PICKS].tolist()))
        epicentre = unproject(latitude, longitude, east_km, north_km)
        # A few picks fit exactly even when one of them is wrong.
        unchecked_km = float(apart_km.max()) / max(len(used) - 2, 2) ** 2
        uncertainty_km = math.hypot(radius_km, unchecked_km, UNMODELLED_KM)
        if guess and sum(each.inferred for each in used) > len(used) / 2:  # they only repeat the guess
            uncertainty_km = max(uncertainty_km, guess.uncertainty_km)
        return Hypocentre(time_ns, *epicentre, depth_km, uncertainty_km, float(travel_s.min()))

    def _silent(self, picks: Sequence[Arrival], guess: Hypocentre) -> Floats:
        first, stations, picked, level = picks[0], self.stations, rows_of(picks), self.level(guess, picks)
        for radius_km in SILENT_RADII_KM:
            rows = stations.watching(guess.latitude, guess.longitude, radius_km, first.onset_ns - 5 * SECOND_NS, picked)
            paths = self.paths(guess, rows)
            detection, order = self.detection(level, rows, paths), paths.epicentral_km.argsort()
            nearest = order[detection[order] > 0.05][:SILENT_STATIONS]
            if len(nearest) == SILENT_STATIONS or level - log_decay(radius_km) < math.log10(QUIETEST_CM_S2):
                break
        rows, recent_ns = rows[nearest], first.onset_ns - 3 * SECOND_NS
        # A station that has picked anything since is not silent after that, whatever the pick turns out to be.
        ends_ns = [
            min([until_ns, *(arrival.onset_ns for arrival in self._arrivals.at(row) if arrival.onset_ns > recent_ns)])
            for row, until_ns in zip(rows.tolist(), stations.until_ns[rows].tolist(), strict=True)
        ]
        since_s, until_s = (np.array([stations.since_ns[rows], ends_ns], np.int64) - first.onset_ns) / SECOND_NS
        easts_km, norths_km, _ = stations.offsets_km(first.channel.latitude, first.channel.longitude, rows)
        return np.array([easts_km, norths_km, since_s, until_s, detection[nearest]]).T.copy()
