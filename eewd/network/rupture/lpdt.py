"""The LPDT curve: the network's distance-corrected log Pd against the length of the P window (Wang et al. 2021)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eewd.core.arrays import Flags, Floats
from eewd.core.compiled import compiled
from eewd.core.observations import DISPLACEMENT_CM, PD_CM, PD_PLAIN_CM, VELOCITY_CM_S, WINDOWS_S, window_steps
from eewd.network.picks.readings import LONG_BAND_HZ, Reading, pd_noise_cm
from eewd.profiles.model import Lpdt

RANGE_KM, GREAT_RANGE_KM = 120.0, 200.0
GREAT_MAGNITUDE = 7.0
MIN_POINTS = 8
FIRST_WINDOW_S = 0.1  # a shorter window holds mostly the error of the pick
MIN_SNR = 2.0

_FIRST_STEP = window_steps(FIRST_WINDOW_S) - 1
_WANDER_S = WINDOWS_S * np.sqrt(1 + WINDOWS_S)


@dataclass(frozen=True, slots=True)
class Curve:
    window_s: Floats
    log_pd: Floats  # in cm, moved to 1 km
    stations: Floats
    variance: Floats  # between the stations


def _table(readings: Sequence[Reading], magnitude: float, column: int) -> tuple[list[Reading], Floats]:
    """The stations in range, and the Pd of each for each window, zero from its S wave on."""
    range_km = GREAT_RANGE_KM if magnitude >= GREAT_MAGNITUDE else RANGE_KM
    used = [r for r in readings if r.epicentral_km <= range_km and r.arrival.channel.low_corner_hz <= LONG_BAND_HZ]
    pd_cm = np.zeros((len(used), max((reading.p_steps for reading in used), default=1)))
    for row, reading in enumerate(used):
        pd_cm[row, : reading.p_steps] = reading.arrival.rows[: reading.p_steps, column]
    return used, pd_cm


def _corrections(readings: Sequence[Reading], settings: Lpdt) -> Floats:
    return np.asarray(-settings.distance_slope * np.log10([reading.hypocentral_km for reading in readings]))


def published_curve(readings: Sequence[Reading], settings: Lpdt, magnitude: float) -> Curve | None:
    """The plain mean, from where every station has moved to where too few remain."""
    used, pd_cm = _table(readings, magnitude, PD_CM)
    log_pd = np.log10(np.where(pd_cm > 0, pd_cm, np.nan)) + _corrections(used, settings)[:, None]
    held = np.isfinite(log_pd)
    held &= np.arange(held.shape[1]) >= held.argmax(axis=1).max(initial=0)
    steps = np.flatnonzero(held.sum(axis=0) >= settings.min_stations)
    if len(steps) < MIN_POINTS:
        return None
    log_pd, count = log_pd[:, steps], held.sum(axis=0)[steps].astype(np.float64)
    return Curve(WINDOWS_S[steps], np.nanmean(log_pd, axis=0), count, np.nanvar(log_pd, axis=0, ddof=1))


def stacked_curve(readings: Sequence[Reading], settings: Lpdt, magnitude: float, plain: bool = False) -> Curve | None:
    """The running sum of the stations' mean growth, so that it does not step as they join or leave.

    A station joins once its Pd stands above its noise, and leaves when the noise catches up. `plain` takes the
    unfiltered displacement.
    """
    used, pd_cm = _table(readings, magnitude, PD_PLAIN_CM if plain else PD_CM)
    if len(used) < settings.min_stations:
        return None
    noise = np.array([reading.arrival.pick.noise for reading in used])
    steady = np.array([reading.arrival.channel.motion == "velocity" for reading in used])
    log_pd, count, growth = _stack(pd_cm, _corrections(used, settings), noise, steady, plain)
    enough = (count >= settings.min_stations).nonzero()[0]
    if len(enough) < MIN_POINTS:
        return None
    steps = slice(enough[0], enough[-1] + 1)
    shape = (growth[steps] / np.maximum(count[steps], 1)).cumsum()
    offsets = log_pd[:, steps] - shape
    offsets = np.sort(offsets[np.isfinite(offsets)])
    level = (offsets[len(offsets) // 2] + offsets[(len(offsets) - 1) // 2]) / 2
    return Curve(WINDOWS_S[steps], shape + level, count[steps], np.full(len(shape), offsets.var()))


@compiled
def _stack(
    pd_cm: Floats, corrections: Floats, noise: Floats, steady: Flags, plain: bool
) -> tuple[Floats, Floats, Floats]:
    """Corrected log Pd, NaN in the noise; and for each window, the stations clear since the last, and their growth."""
    log_pd, count, growth = np.full(pd_cm.shape, np.nan), np.zeros(pd_cm.shape[1]), np.zeros(pd_cm.shape[1])
    for row in range(len(pd_cm)):
        last_cm = last_log = 0.0
        for step in range(_FIRST_STEP, pd_cm.shape[1]):
            noise_cm = pd_noise_cm(noise[row, DISPLACEMENT_CM], noise[row, VELOCITY_CM_S], WINDOWS_S[step])
            if plain:  # without the filter, an accelerometer's noise wanders ever farther
                noise_cm = 2 * noise_cm if steady[row] else noise[row, VELOCITY_CM_S] * _WANDER_S[step] + 1e-9
            if pd_cm[row, step] > MIN_SNR * noise_cm:
                if pd_cm[row, step] != last_cm:  # a peak mostly stands, and logarithms are slow
                    last_cm, last_log = pd_cm[row, step], math.log10(pd_cm[row, step]) + corrections[row]
                log_pd[row, step] = last_log
                if math.isfinite(log_pd[row, step - 1]):
                    count[step] += 1
                    growth[step] += last_log - log_pd[row, step - 1]
    return log_pd, count, growth
