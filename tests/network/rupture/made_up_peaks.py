"""Peaks from the relations themselves, with scatter. They test the fit's logic, never its accuracy."""

import math

import numpy as np

from eewd.network.rupture import attenuation, line
from eewd.network.rupture.peaks import StationPeaks


def peaks_of(magnitude, strike_deg, ahead_km, behind_km, places_km=None, level=0.0, age_s=math.inf):
    """`age_s` after the origin, each station has seen as much of the fault as S has brought it."""
    random = np.random.default_rng(0)
    places_km = random.uniform(-150, 150, (2, 250)) if places_km is None else places_km
    along = np.array([math.sin(math.radians(strike_deg)), math.cos(math.radians(strike_deg))])
    run_km = np.append(0, np.linspace(-behind_km, ahead_km, 200))[:, None]
    away_km = np.hypot(*(places_km[:, None] - along[:, None, None] * run_km))
    arrives_s = np.abs(run_km) / line.FRONT_KM_S + np.hypot(away_km, 10) / line.S_KM_S
    nearest_km = np.where(arrives_s < age_s, away_km, away_km[0]).min(axis=0)
    ln_peaks = attenuation.ln_peaks(magnitude, 10, nearest_km) + level + random.normal(0, 0.4, places_km.shape[1])
    return StationPeaks(places_km, ln_peaks, age_s - arrives_s[0], np.zeros(places_km.shape[1], bool))
