"""The posterior of a hypocentre, on square cells that are split where the probability lies.

Picks have heavy-tailed errors, so one wrong pick bends little. A silent station counts against every place whose P wave
would have reached it by now, as far as it could have detected that wave.
"""

import math

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.compiled import compiled
from eewd.network.location.travel_times import DEPTHS_KM, MAX_DISTANCE_KM, compiled_log_decay

# Columns of the picks and of the silent stations. Times are seconds from the first pick, reduced to sea level.
EAST, NORTH, TIME, SIGMA, LOG_PEAK = range(5)  # LOG_PEAK is NaN until the window is long enough
SINCE, UNTIL, DETECTS = 2, 3, 4

TAIL_DEGREES = 4
# Errors of the crust are shared between stations, so picks beyond this many add less and less.
INDEPENDENT_PICKS = 8.0
PEAK_SIGMA = 0.45
TRIGGER_DELAY_S = 0.5
PRIOR_KM = 25.0  # most earthquakes that a network declares are about this near the first station to pick, or nearer
_DEPTH_PRIOR = np.gradient(DEPTHS_KM) * (np.exp(-0.5 * (np.log(DEPTHS_KM / 11) / 0.6) ** 2) / DEPTHS_KM + 2e-4)
_LEVELS, _LOG_DEPTHS = len(DEPTHS_KM), np.log(DEPTHS_KM)

_FIRST_CELL_KM, _FIRST_CELLS = 72.0, 9
_ROUNDS, _SPLITS = 20, 6
_SMALLEST_CELL_KM = 0.6
_SIZE, _LOG_MASS, _LOG_DEPTH = 2, 3, 4


@compiled
def _distances_km(stations: Floats, cells: Floats) -> Floats:
    distances_km = np.empty((len(stations), len(cells)))
    for row in range(len(stations)):
        for cell in range(len(cells)):
            east_km, north_km = stations[row, EAST] - cells[cell, EAST], stations[row, NORTH] - cells[cell, NORTH]
            distances_km[row, cell] = math.sqrt(east_km**2 + north_km**2)
    return distances_km


@compiled
def _travel_s(distances_km: Floats, table_s: Floats) -> Floats:
    """For each station and point."""
    travel_s = np.empty((len(distances_km), distances_km.shape[1], _LEVELS))
    for row in range(len(distances_km)):
        for cell in range(distances_km.shape[1]):
            whole = min(max(int(distances_km[row, cell]), 0), MAX_DISTANCE_KM - 1)
            beyond = distances_km[row, cell] - whole
            for level in range(_LEVELS):
                near_s = table_s[whole, level]
                travel_s[row, cell, level] = near_s + beyond * (table_s[whole + 1, level] - near_s)
    return travel_s.reshape(len(distances_km), distances_km.shape[1] * _LEVELS)


@compiled
def _fit_picks(picks: Floats, travel_s: Floats, blurs_s: Floats) -> tuple[Floats, Floats]:
    """For each point: the product of the picks' tails, and the origin time that suits them."""
    count = len(blurs_s)
    origin_s, total, moment = np.zeros(count), np.zeros(count), np.zeros(count)
    for iteration in range(4):
        wary = 1 / TAIL_DEGREES if iteration else 0.0
        for pick in range(len(picks)):
            time_s, variance = picks[pick, TIME], picks[pick, SIGMA] ** 2
            for point in range(count):
                own_s = time_s - travel_s[pick, point]
                weight = 1 / (variance + blurs_s[point] ** 2 + wary * (own_s - origin_s[point]) ** 2)
                total[point] += weight
                moment[point] += weight * own_s
        for point in range(count):
            origin_s[point], total[point], moment[point] = moment[point] / total[point], 0.0, 0.0
    tails = np.ones(count)
    for pick in range(len(picks)):
        time_s, variance = picks[pick, TIME], picks[pick, SIGMA] ** 2
        for point in range(count):
            misfit = (time_s - travel_s[pick, point] - origin_s[point]) ** 2 / (variance + blurs_s[point] ** 2)
            tails[point] *= 1 + misfit / TAIL_DEGREES
    return tails, origin_s


@compiled
def _weigh_silence(silent: Floats, travel_s: Floats, blurs_s: Floats, origin_s: Floats) -> Floats:
    chance = np.ones(len(blurs_s))
    for row in range(len(silent)):
        since_s, until_s, detects = silent[row, SINCE], silent[row, UNTIL], silent[row, DETECTS]
        for point in range(len(chance)):
            due_s = origin_s[point] + travel_s[row, point]
            overdue = (until_s - due_s - TRIGGER_DELAY_S) / (0.3 + 0.03 * travel_s[row, point] + blurs_s[point])
            chance[point] *= 1 - detects * min(1.0, max(0.0, 0.5 + overdue / 4)) * (due_s > since_s)
    return chance


@compiled
def _weigh_peaks(picks: Floats, distances_km: Floats, cell: int, levels: Floats) -> float:
    """Times alone hardly tell a source beside a network from one far beyond it. How the shaking falls off does."""
    count, total, tails = 0, 0.0, 1.0
    for pick in range(len(picks)):
        if math.isfinite(picks[pick, LOG_PEAK]):
            levels[count] = picks[pick, LOG_PEAK] + compiled_log_decay(math.sqrt(distances_km[pick, cell] ** 2 + 100.0))
            count, total = count + 1, total + levels[count]
    for index in range(count):
        tails *= 1 + (levels[index] - total / count) ** 2 / (PEAK_SIGMA**2 * TAIL_DEGREES)
    return -0.5 * (TAIL_DEGREES + 1) * math.log(tails) if count >= 3 else 0.0


@compiled
def _weigh_cells(cells: Floats, picks: Floats, silent: Floats, table_s: Floats, aperture_km: float) -> None:
    """A point is one depth of one cell. The inner loops run over many points, which the processor takes at once."""
    blurs_s = np.empty(len(cells) * _LEVELS)
    for cell in range(len(cells)):
        range_km = math.sqrt(cells[cell, EAST] ** 2 + cells[cell, NORTH] ** 2)
        # A cell stands for all its points. Seen from afar, moving within it shifts every pick alike, at no cost.
        for level in range(_LEVELS):
            blurs_s[cell * _LEVELS + level] = 0.04 * cells[cell, _SIZE] * min(1.0, aperture_km / (range_km + 1))
    distances_km, levels = _distances_km(picks, cells), np.empty(len(picks))
    tails, origin_s = _fit_picks(picks, _travel_s(distances_km, table_s), blurs_s)
    silence = _weigh_silence(silent, _travel_s(_distances_km(silent, cells), table_s), blurs_s, origin_s)
    temper = min(1.0, math.sqrt(INDEPENDENT_PICKS / len(picks)))
    for cell in range(len(cells)):
        first, least, total, log_depth = cell * _LEVELS, math.inf, 0.0, 0.0
        for level in range(_LEVELS):
            least = min(least, tails[first + level])
        for level in range(_LEVELS):
            chance = math.sqrt(least / tails[first + level]) ** (TAIL_DEGREES + 1) * silence[first + level]
            spread = 1 + (cells[cell, EAST] ** 2 + cells[cell, NORTH] ** 2 + DEPTHS_KM[level] ** 2) / PRIOR_KM**2
            mass = (chance**temper if temper < 1 else chance) * _DEPTH_PRIOR[level] / (spread * math.sqrt(spread))
            total, log_depth = total + mass, log_depth + mass * _LOG_DEPTHS[level]
        # How much of the cell can fit as well as the blur pretends.
        sharp_share = picks[0, SIGMA] ** 2 / (picks[0, SIGMA] ** 2 + blurs_s[first] ** 2)
        fit = _weigh_peaks(picks, distances_km, cell, levels) - 0.5 * (TAIL_DEGREES + 1) * math.log(least)
        cells[cell, _LOG_MASS] = temper * fit + math.log(total * cells[cell, _SIZE] ** 2 * sharp_share)
        cells[cell, _LOG_DEPTH] = log_depth / total


@compiled
def _search(picks: Floats, silent: Floats, table_s: Floats) -> Floats:
    cells = np.zeros((_FIRST_CELLS**2 + 4 * _ROUNDS * _SPLITS, _LOG_DEPTH + 1))
    aperture_km = 1.0
    for pick in range(len(picks)):
        aperture_km = max(aperture_km, math.hypot(picks[pick, EAST], picks[pick, NORTH]))
    count = _FIRST_CELLS**2
    for index in range(count):
        cells[index, EAST] = (index // _FIRST_CELLS - _FIRST_CELLS // 2) * _FIRST_CELL_KM
        cells[index, NORTH] = (index % _FIRST_CELLS - _FIRST_CELLS // 2) * _FIRST_CELL_KM
        cells[index, _SIZE] = _FIRST_CELL_KM
    _weigh_cells(cells[:count], picks, silent, table_s, aperture_km)
    for _ in range(_ROUNDS):
        # Only cells of earlier rounds are split, so that a second maximum is refined beside the first.
        earlier = count
        for _ in range(_SPLITS):
            parent, most = 0, -math.inf
            for index in range(earlier):
                if cells[index, _LOG_MASS] > most and cells[index, _SIZE] > _SMALLEST_CELL_KM:
                    parent, most = index, cells[index, _LOG_MASS]
            cells[parent, _LOG_MASS] = -math.inf
            for quarter in range(4):
                cells[count, _SIZE] = cells[parent, _SIZE] / 2
                cells[count, EAST] = cells[parent, EAST] + (quarter // 2 - 0.5) * cells[count, _SIZE]
                cells[count, NORTH] = cells[parent, NORTH] + (quarter % 2 - 0.5) * cells[count, _SIZE]
                count += 1
        _weigh_cells(cells[earlier:count], picks, silent, table_s, aperture_km)
    return cells


def search(picks: Floats, silent: Floats, table_s: Floats) -> tuple[float, float, float, float]:
    """East, north and depth of the source, and the radius in km that holds 80% of the epicentre's chance."""
    cells = _search(picks, silent, table_s)
    cells = cells[np.isfinite(cells[:, _LOG_MASS])]
    mass = np.exp(cells[:, _LOG_MASS] - cells[:, _LOG_MASS].max())
    mass /= mass.sum()

    def around(centre: Floats, share: float) -> tuple[Floats, float]:
        apart_km = np.sqrt(
            (cells[:, EAST] - centre[EAST]) ** 2 + (cells[:, NORTH] - centre[NORTH]) ** 2 + cells[:, _SIZE] ** 2 / 4
        )
        order = apart_km.argsort()
        return apart_km, float(np.interp(share, mass[order].cumsum(), apart_km[order]))

    # The mean of a ridge or of two maxima may fit no pick, so take the mean around the likeliest place.
    apart_km, radius_km = around(cells[np.argmax(cells[:, _LOG_MASS] - 1.5 * np.log(cells[:, _SIZE]))], 0.6)
    near = mass / (1 + (apart_km / radius_km) ** 2) ** 2
    centre = near @ cells / near.sum()
    return centre[EAST], centre[NORTH], math.exp(centre[_LOG_DEPTH]), around(centre, 0.8)[1]
