"""Relations between an earthquake's magnitude, duration, length and stress drop (Wang et al. 2021, unless named)."""

import math

from eewd.core.arrays import Value

VP_KM_S = 6.2
RUPTURE_KM_S = 0.9 * 3.4
SLOW_RUPTURE_KM_S = 2.5
LOG_LENGTH_SLOPE = 0.59  # against magnitude
WIDTH_KM = 20.0
HASKELL_MAGNITUDE = 7.0


def moment_n_m(magnitude: float) -> float:
    return math.pow(10, 1.5 * magnitude + 9.1)


def scaled_length_km(magnitude: float) -> float:
    """Subsurface length, all slip types (Wells & Coppersmith 1994)."""
    return math.pow(10, -2.44 + LOG_LENGTH_SLOPE * magnitude)


def duration_s(magnitude: float) -> float:
    """How long a slow, one-sided rupture of this size lasts."""
    return scaled_length_km(magnitude) / SLOW_RUPTURE_KM_S


def plateau_time_s(t2_s: float) -> float:
    return math.pow(10, 1.111 * math.log10(t2_s) + 0.542)


def circular_radius_km(plateau_s: Value) -> Value:
    return plateau_s * RUPTURE_KM_S / (1 - 2 / math.pi * RUPTURE_KM_S / VP_KM_S)


def haskell_length_km(plateau_s: Value, moment: float) -> Value:
    """Negative where the rise time outlasts the source: the model does not apply there."""
    rise_s = math.pow(10, -5.323 + 0.293 * math.log10(moment))
    return (2 * plateau_s - rise_s) * RUPTURE_KM_S / (1 - RUPTURE_KM_S / VP_KM_S)


def circular_stress_drop_mpa(radius_km: float, moment: float) -> float:
    return 7 / 16 * moment / (1e3 * radius_km) ** 3 / 1e6


def haskell_stress_drop_mpa(length_km: float, moment: float) -> float:
    return 2 / math.pi * moment / ((1e3 * WIDTH_KM) ** 2 * 1e3 * length_km) / 1e6
