"""The peak ground motion that an earthquake gives at a distance from its rupture, on stiff soil."""

import math

import numpy as np

from eewd.core.arrays import Floats, Integers, Samples
from eewd.core.settings import STIFF_SOIL_M_S
from eewd.network.rupture.scaling import scaled_length_km

PGA, PGV = range(2)  # rows, in cm/s² and cm/s
DISTANCES_KM = np.geomspace(1, 3000, 256)  # of a table that is quicker than the relations
MAX_WIDTH_KM = 20.0
NEGLIGIBLE_SHARE = 1e-3
_SITE_SLOPES, _HARDEST_M_S = np.array([[-0.6], [-0.84]]), np.array([[1500.0], [1300.0]])
# Nothing live says which plate broke. But the deeper and the greater an earthquake, the likelier it is a subduction's.
_MAGNITUDES, _SUBDUCTION_FROM_KM, _SLAB_FROM_KM = (7.0, 8.0, 8.5), (32.0, 22.0, 10.0), 60.0


def ln_peaks(magnitude: float, depth_km: float, distances_km: Floats) -> Floats:
    """Two rows. The distances are to the rupture as a map shows it, and the depth is the hypocentre's."""
    magnitude = min(max(magnitude, 0.0), 10.0)
    share = subduction_share(magnitude, depth_km)
    crustal = _crustal(magnitude, depth_km, distances_km)
    if share < NEGLIGIBLE_SHARE:
        return crustal
    return crustal + share * (_subduction(magnitude, depth_km, distances_km) - crustal)


def distance_steps(squares_km2: Samples) -> Integers:
    """Where in `DISTANCES_KM` the distances with these squares lie."""
    steps_per_ln = (len(DISTANCES_KM) - 1) / math.log(DISTANCES_KM[-1])
    steps = np.log(squares_km2.clip(1, float(DISTANCES_KM[-1]) ** 2)) * (steps_per_ln / 2) + 0.5
    return np.asarray(steps, np.int64)


def subduction_share(magnitude: float, depth_km: float) -> float:
    """From 0 to 1, without a jump."""
    return _step((depth_km - float(np.interp(magnitude, _MAGNITUDES, _SUBDUCTION_FROM_KM))) / 2)


def ln_amplification(vs30_m_s: Floats) -> Floats:
    """Two rows: what other ground adds. The linear site term of Boore et al. 2014."""
    return np.asarray(_SITE_SLOPES * np.log(np.minimum(vs30_m_s, _HARDEST_M_S) / STIFF_SOIL_M_S))


def _step(beyond: float) -> float:
    return 0.5 + 0.5 * math.tanh(beyond / 2)


def _crustal(magnitude: float, depth_km: float, distances_km: Floats) -> Floats:
    """Boore, Stewart, Seyhan & Atkinson 2014, for an unknown mechanism."""
    # The relation is for shallow ruptures and has a fixed depth. A deeper one is farther from everywhere.
    top_km = depth_km - min(scaled_length_km(magnitude), MAX_WIDTH_KM) / 2
    a_km, v_km = np.hypot(distances_km, max(top_km, 4.5)), np.hypot(distances_km, max(top_km, 5.3))
    a_excess, v_excess = magnitude - 5.5, magnitude - 6.2
    a_source = 0.4473 + (-0.1662 * a_excess if a_excess > 0 else 1.431 * a_excess + 0.05053 * a_excess**2)
    v_source = 5.037 + (0.2252 * v_excess if v_excess > 0 else 1.073 * v_excess - 0.1536 * v_excess**2)
    a_path = (-1.134 + 0.1917 * (magnitude - 4.5)) * np.log(a_km) - 0.008088 * (a_km - 1)
    v_path = (-1.243 + 0.1489 * (magnitude - 4.5)) * np.log(v_km) - 0.00344 * (v_km - 1)
    on_rock = np.array([math.log(980.665) + a_source + a_path, v_source + v_path])
    return np.asarray(on_rock - ln_amplification(np.array([760.0])))


def _subduction(magnitude: float, depth_km: float, distances_km: Floats) -> Floats:
    """Si & Midorikawa 1999, between the plates and, deeper, inside the slab."""
    magnitude, slab = min(magnitude, 8.3), _step((depth_km - _SLAB_FROM_KM) / 5)
    km, size = np.hypot(distances_km, depth_km), 10 ** (0.5 * magnitude)
    log_pga = 0.50 * magnitude + 0.0043 * depth_km + 0.62 + 0.21 * slab - np.log10(km + 0.0055 * size) - 0.003 * km
    log_pgv = 0.58 * magnitude + 0.0038 * depth_km - 1.31 + 0.14 * slab - np.log10(km + 0.0028 * size) - 0.002 * km
    return np.asarray(math.log(10) * np.array([log_pga, log_pgv]) - ln_amplification(np.array([600.0])))
