"""Intensity scales, and how they follow from peak ground motion."""

import math
from functools import lru_cache

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.messages import Intensity, Scale

LEAST, GREATEST = 1.0, 12.0

# Worden et al. 2012: MMI against log peak motion is the greater of two lines, each an intercept and a slope.
_PGV_LINES = ((3.78, 1.47), (2.89, 3.16))
_PGA_LINES = ((1.78, 1.55), (-1.60, 3.70))


def mmi_of_pgv(pgv_cm_s: Floats | float) -> Floats:
    log_pgv = np.log10(np.maximum(pgv_cm_s, 1e-30))
    weak, strong = (intercept + slope * log_pgv for intercept, slope in _PGV_LINES)
    return np.asarray(np.maximum(weak, strong))


def chinese_intensity(pga_cm_s2: float, pgv_cm_s: float) -> float:
    """GB/T 17742-2020, from three-component peaks."""
    by_pga, by_pgv = 3.17 * math.log10(pga_cm_s2 / 100) + 6.59, 3.00 * math.log10(pgv_cm_s / 100) + 9.77
    return by_pgv if min(by_pga, by_pgv) >= 6 else (by_pga + by_pgv) / 2


def _peak(mmi: float, lines: tuple[tuple[float, float], ...]) -> float:
    return min(math.pow(10, (mmi - intercept) / slope) for intercept, slope in lines)


# The scales meet in the motion that they stand for. Whole levels only, which smooths the Chinese rule's step at 6.
_MMI_LEVELS = np.arange(-2.0, 14.0)
_CHINESE_LEVELS = np.array([chinese_intensity(_peak(mmi, _PGA_LINES), _peak(mmi, _PGV_LINES)) for mmi in _MMI_LEVELS])


def on_scale(mmi: Floats, scale: Scale) -> Floats:
    return mmi if scale == "mmi" else np.interp(mmi, _MMI_LEVELS, _CHINESE_LEVELS)


def intensity_rows(mmi: Floats, scale: Scale) -> Floats:
    """As messages give them."""
    return on_scale(mmi, scale).clip(LEAST, GREATEST).round(1)


def with_ranges(mmi: Floats, low_mmi: Floats, high_mmi: Floats, scale: Scale) -> list[Intensity]:
    rows = intensity_rows(np.array([mmi, low_mmi, high_mmi]), scale)
    return [shared_intensity(*row) for row in rows.T.tolist()]


@lru_cache(maxsize=8192)
def shared_intensity(value: float, low: float, high: float) -> Intensity:
    """They come in tenths, so a thousand sites have few that differ."""
    return Intensity(value=value, low=low, high=high)
