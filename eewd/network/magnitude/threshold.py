"""The threshold decision table and the network magnitude weighted by P time window (Wang, Li & Song 2020).

The paper's records were chosen by hand. Here a window counts only as far as it holds no S, clipping, noise or drift.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass

from eewd.core.observations import (
    DISPLACEMENT_CM,
    PD_CM,
    PD_SHORT_CM,
    PV_CM_S,
    SHORT_CM,
    TAU_C_S,
    TAU_C_WEAK_S,
    VELOCITY_CM_S,
    WINDOWS_S,
    window_steps,
)
from eewd.network.magnitude.amplitudes import MIN_SNR
from eewd.network.picks.readings import Reading, pd_noise_cm
from eewd.profiles.model import Threshold, Window

STOP_S = 3.0
WEAK_PV_CM_S = 0.05
LARGE_MAGNITUDE = 6.5
MIN_STATIONS = 3
# A P wave's Pd is seldom this many times its Wood-Anderson peak. A tilt's or an offset's soon is.
DRIFT_RATIO, DRIFT_RATIO_PER_S = 4.0, 2.5
PD_OVER_SHORT = 2.0  # in a moderate earthquake

_STOP_STEPS, _TAU_C_STEPS = window_steps(STOP_S), window_steps(2.0)  # the paper's shortest window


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


def station_decision(table: Threshold, reading: Reading, reopened: bool, short_band: bool = False) -> Decision | None:
    """The table's verdict on the longest sound window that it allows, if there is one. `reopened` lets case 4 grow on.

    With `short_band`, the Wood-Anderson peak stands for Pd, and τc does not count.
    """
    rows, noise = reading.arrival.rows, reading.arrival.pick.noise
    steps = reading.p_steps if table.cut_at_s else reading.steps
    early = rows[min(steps, _STOP_STEPS) - 1].tolist()
    # Only the 3 s relation of τc is known, and τc grows with its window.
    tau_c_s = early[TAU_C_WEAK_S if early[PV_CM_S] < WEAK_PV_CM_S else TAU_C_S]
    if short_band or steps < _TAU_C_STEPS:
        tau_c_s = 0.0
    to_10_km = (10 / reading.hypocentral_km) ** table.distance_slope

    def at(window: Window) -> Decision | None:
        step = min(steps, window_steps(window.ptw_s)) - 1
        pd_cm, short_cm, ptw_s = rows.item(step, PD_CM), rows.item(step, PD_SHORT_CM), WINDOWS_S.item(step)
        if short_band:
            pd_cm, sound = PD_OVER_SHORT * short_cm, short_cm > MIN_SNR * noise[SHORT_CM]
        else:
            noise_cm = pd_noise_cm(noise[DISPLACEMENT_CM], noise[VELOCITY_CM_S], ptw_s)
            sound = MIN_SNR * noise_cm < pd_cm < (DRIFT_RATIO + DRIFT_RATIO_PER_S * ptw_s) * short_cm
        return decide(table, window, pd_cm * to_10_km, tau_c_s, ptw_s) if sound else None

    # On less than the shortest window too: a first, low, magnitude.
    windows = table.windows[: max(bisect(table.windows, steps, key=lambda window: window_steps(window.ptw_s)), 1)]
    for window in () if reopened else windows[:-1]:
        if window.ptw_s >= STOP_S and (decision := at(window)) and decision.case == 4:
            return decision
    return next(filter(None, map(at, reversed(windows))), None)


def decisions(table: Threshold, readings: Sequence[Reading], reopened: bool) -> dict[str, Decision]:
    """Of the stations in the table's range; for a source beyond it, of the nearest few.

    Where no station's displacement stands clear of its noise, as with cheap sensors, the short band still may.
    """
    nearest = sorted(readings, key=lambda reading: reading.epicentral_km)
    found: dict[str, Decision] = {}
    for short_band in (False, True):
        for reading in nearest:
            if len(found) >= MIN_STATIONS and reading.epicentral_km > table.max_distance_km:
                break
            if decision := station_decision(table, reading, reopened, short_band):
                found[reading.station] = decision
        if found:
            break
    return found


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
