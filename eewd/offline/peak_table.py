"""A rupture from a table of the peak motions that stations recorded."""

import logging
import math
from pathlib import Path

import numpy as np

from eewd.core.errors import InputError
from eewd.core.geo import project_km
from eewd.core.messages import Rupture
from eewd.core.settings import STIFF_SOIL_M_S
from eewd.ingest.metadata.table import Row, read_table
from eewd.network.rupture import attenuation, line, rupture
from eewd.network.rupture.peaks import StationPeaks
from eewd.network.rupture.scaling import scaled_length_km

log = logging.getLogger(__name__)

MAGNITUDE_SIGMA, UNCERTAINTY_KM = 0.3, 4.0
NEAREST_CHECKED = 20
WRONG_UNITS_FACTOR = 7.0  # real earthquakes lie within a factor of 3 or so

_PEAKS = ("pga_cm_s2", "pgv_cm_s")
_COLUMNS = {
    "station": (),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "pga_cm_s2": ("pga_gal", "pga_cm_s"),  # the second is what is left of cm/s²
    "pgv_cm_s": (),
    "vs30": ("vs30_m_s",),
}


def fit_table(path: Path, epicentre: tuple[float, float], depth_km: float, magnitude: float) -> Rupture:
    peaks = read_peaks(path, epicentre)
    source = line.SourceEstimate(magnitude, MAGNITUDE_SIGMA, depth_km, UNCERTAINTY_KM)
    found, lines = rupture.by_shaking(rupture.by_scaling(magnitude, MAGNITUDE_SIGMA, False), source, peaks, epicentre)
    if lines is None and magnitude < line.MIN_MAGNITUDE:
        log.warning(
            "Under M%g a rupture is too short for peaks to show: this is the magnitude's scaling.", line.MIN_MAGNITUDE
        )
    elif lines is None:
        log.warning(
            "Fewer than two stations are within %.0f km of the epicentre, so this is the magnitude's scaling. "
            "Check the signs and the order of latitude and longitude.",
            line.range_km(magnitude),
        )
    else:
        _check_units(path, peaks, source)
    return found.rupture


def read_peaks(path: Path, epicentre: tuple[float, float]) -> StationPeaks:
    """Moved to stiff soil. Rows without a peak are left out."""
    rows = [row for row in read_table(path, _COLUMNS, ("latitude", "longitude")) if any(each in row for each in _PEAKS)]
    table = np.array([_numbers(row) for row in rows]).reshape(-1, 5)
    latitudes, longitudes, pga_cm_s2, pgv_cm_s, vs30_m_s = table[np.isfinite(table[:, 2:4]).any(axis=1)].T
    if not len(latitudes):
        raise InputError(f"{path} has no peak motion: it needs a column {' or '.join(_PEAKS)}, filled in those units.")
    ln_peaks = np.log([pga_cm_s2, pgv_cm_s]) - attenuation.ln_amplification(vs30_m_s)
    places_km, count = np.array(project_km(*epicentre, latitudes, longitudes)), len(latitudes)
    return StationPeaks(places_km, ln_peaks, np.full(count, np.inf), np.zeros(count, bool))


def describe(found: Rupture, magnitude: float) -> str:
    lines = [
        f"Length  {found.length_km:g} km, and with a chance of 80% {found.low_km:g} to {found.high_km:g} km. "
        f"M{magnitude:g} alone gives {scaled_length_km(magnitude):.3g} km."
    ]
    if found.line is None:
        return "\n".join([*lines, "Strike  not resolved by these stations"])
    ends = " to ".join(f"{end.latitude:.3f}, {end.longitude:.3f}" for end in found.line.ends)
    return "\n".join(
        [*lines, f"Strike  {found.line.strike_deg:g}° ± {found.line.strike_sigma_deg:g}°", f"Ends    {ends}"]
    )


def _numbers(row: Row) -> list[float]:
    place = [_within(row, "latitude", -90, 90), _within(row, "longitude", -180, 360)]
    # Tables write 0 for what was not measured.
    peaks = [each in row and _within(row, each, 0, most) for each, most in zip(_PEAKS, (10_000, 1000), strict=True)]
    vs30_m_s = _within(row, "vs30", 50, 4000) if "vs30" in row and row.number("vs30") else STIFF_SOIL_M_S
    return [*place, *(each or math.nan for each in peaks), vs30_m_s]


def _within(row: Row, column: str, least: float, most: float) -> float:
    if not least <= (value := row.number(column)) <= most:
        raise row.error(
            column, f"is not from {least} to {most}; check its units. A peak or vs30 that is unknown is left blank"
        )
    return value


def _check_units(path: Path, peaks: StationPeaks, source: line.SourceEstimate) -> None:
    epicentral_km = np.hypot(*peaks.places_km)
    near = epicentral_km.argsort()[:NEAREST_CHECKED]
    away_km = np.maximum(epicentral_km[near] - scaled_length_km(source.magnitude) / 8, 0)
    residuals = peaks.ln_peaks[:, near] - attenuation.ln_peaks(source.magnitude, source.depth_km, away_km)
    for column, each in zip(_PEAKS, residuals, strict=True):
        if len(known := each[np.isfinite(each)]) and abs(off := float(np.median(known))) > math.log(WRONG_UNITS_FACTOR):
            log.warning(
                "%s: %s is about %.0f times too %s for M%g there. Check its units, the magnitude and the epicentre.",
                *(path, column, math.exp(abs(off)), "high" if off > 0 else "low", source.magnitude),
            )
