"""The threshold decision table and the network magnitude weighted by P time window (Wang, Li & Song 2020)."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass

from eewd.core.observations import PD_CM, PV_CM_S, TAU_C_S, TAU_C_WEAK_S, WINDOWS_S, window_steps
from eewd.network.picks.readings import Reading
from eewd.profiles.model import Threshold, Window

STOP_S = 3.0
WEAK_PV_CM_S = 0.05
LARGE_MAGNITUDE = 6.5
MIN_STATIONS = 3


@dataclass(slots=True)
class Decision:
    case: int
    magnitude: float
    ptw_s: float


def decide(table: Threshold, window: Window, pd10_cm: float, tau_c_s: float, ptw_s: float) -> Decision:
    long_period, strong = tau_c_s > table.tau_c_threshold_s, pd10_cm > window.threshold_cm
    magnitude = window.magnitude(math.log10(pd10_cm))
    if long_period and strong:
        magnitude += window.tau_c_weight * (table.tau_c.magnitude(math.log10(tau_c_s)) - magnitude)
    return Decision(4 - 2 * long_period - strong, magnitude, ptw_s)


def station_decision(table: Threshold, reading: Reading, reopened: bool) -> Decision:
    """The table's verdict on the longest window that it allows. `reopened` lets case 4 grow on."""
    rows, steps = reading.arrival.rows, reading.p_steps if table.cut_at_s else reading.steps
    weak = rows[min(steps, window_steps(STOP_S)) - 1, PV_CM_S] < WEAK_PV_CM_S
    to_10_km = (10 / reading.hypocentral_km) ** table.distance_slope

    def at(window: Window) -> Decision:
        step = min(steps, window_steps(window.ptw_s)) - 1
        pd10_cm = max(float(rows[step, PD_CM]), 1e-9) * to_10_km
        return decide(
            table, window, pd10_cm, float(rows[step, TAU_C_WEAK_S if weak else TAU_C_S]), float(WINDOWS_S[step])
        )

    # On less than the shortest window too: a first, low, magnitude.
    count = max(bisect(table.windows, steps, key=lambda window: window_steps(window.ptw_s)), 1)
    for window in () if reopened else table.windows[: count - 1]:
        if window.ptw_s >= STOP_S and (decision := at(window)).case == 4:
            return decision
    return at(table.windows[count - 1])


def decisions(table: Threshold, readings: Sequence[Reading], reopened: bool) -> dict[str, Decision]:
    """Of the stations in the table's range; for a source beyond it, of the nearest few."""
    nearest = sorted(readings, key=lambda reading: reading.epicentral_km)
    count = max(MIN_STATIONS, sum(reading.epicentral_km <= table.max_distance_km for reading in nearest))
    return {reading.station: station_decision(table, reading, reopened) for reading in nearest[:count]}


def network_magnitude(stations: Sequence[Decision]) -> float:
    longest_s = max(decision.ptw_s for decision in stations)
    settled = [
        decision for decision in stations if decision.ptw_s >= min(longest_s, STOP_S) + 0.5 * max(longest_s - STOP_S, 0)
    ]
    # Once two stations with long windows say "large", a newcomer with a short, weak one does not pull the mean down.
    if sum(decision.case == 1 for decision in settled) >= 2 and (held := _weighted(settled)) >= LARGE_MAGNITUDE:
        return _weighted([decision for decision in stations if decision in settled or decision.magnitude >= held])
    return _weighted(stations)


def _weighted(stations: Sequence[Decision]) -> float:
    return sum(each.magnitude * each.ptw_s for each in stations) / sum(each.ptw_s for each in stations)
