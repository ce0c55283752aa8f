"""The peak that a station should read from an earthquake of a given size, and how sure that is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eewd.core.arrays import Flags, Floats
from eewd.core.compiled import compiled
from eewd.network.picks.readings import Reading
from eewd.profiles.model import Amplitude, Measure, Profile

MIN_SNR = 2.0
DEPTH_SHARE = 0.4  # depth is the least known part of a hypocentre, and counts for less
NEAREST_KM = 2.0
LOCAL_SCALE_MAGNITUDE = 4.0  # below this, catalogues are on a local scale whose slope is one
# In the same window, S has grown further than P, and short periods saturate sooner than long ones.
CEILING_SHIFT: dict[Measure, float] = {"p_displacement": 0.0, "p_short": -0.4, "train_long": 0.5, "train_short": 0.5}
# A small, sharp source can outgrow a large one at first. Each tenfold shorter P window than this allows that much more.
SHARP_ONSET_S, SHARP_ONSET = 2.0, 0.45
SATURATION_SHARPNESS = 1.5  # how abruptly a peak stops following the magnitude at the ceiling
SHORT_CEILING = 7.7  # the local magnitude saturates, however long its window
CLIPPED_EXCESS = 0.3  # in log A: a lopsided clip can integrate to more displacement than there was
GAP_SHORTFALL = 0.2  # in log A: about what a train loses to a gap, which hides its peak as often as not
VERTICAL_S_EXCESS = 0.4  # in log A: what S adds to a P window that holds it
# Deep sources have higher stress drops and clearer paths. JMA's magnitude allows this much. It stops
# short of JMA's 100 km, because `DEPTH_SHARE` lowers a deep source's magnitude too.
DEEP_LOG_PER_KM, DEEP_FROM_KM, DEEP_TO_KM = 0.005, 10.0, 70.0
S_MINUS_P_SHARE = 0.42  # of the travel time of S
FIRST_S_SHORTFALL = 0.6  # in log A: how far the first instant of S lies below the train's peak


@dataclass(slots=True)
class Amplitudes:
    """One measure at every station that has it."""

    stations: list[str]
    log_cm: Floats  # less the noise and the station's term
    extra_sigma: Floats
    at_least: Flags
    at_most: Flags  # lost in the noise
    distance_km: Floats
    ceiling: Floats  # the magnitude at which the window saturates


def observe(readings: Sequence[Reading], measure: Measure, profile: Profile) -> Amplitudes:
    stations, terms, values = [], [], list[float]()
    for reading in readings:
        if (peak := reading.peaks.get(measure)) and (not peak.at_least or peak.amplitude_cm > MIN_SNR * peak.noise_cm):
            stations.append(reading.station)
            terms.append(profile.station_terms.get(reading.station, 0.0) + peak.site_log)
            values += peak.amplitude_cm + 1e-12, peak.noise_cm, max(peak.window_s, 0.0), peak.at_least, peak.broken
            values += reading.epicentral_km, reading.hypocentral_km, reading.s_s, peak.path_share
            values.append(reading.arrival.expected)
    table = np.fromiter(values, np.float64).reshape(-1, 10)
    highest = SHORT_CEILING if measure == "train_short" else math.inf
    train = measure.startswith("train")
    return Amplitudes(stations, *_correct(table, np.array(terms, np.float64), train, CEILING_SHIFT[measure], highest))


@compiled
def _correct(
    table: Floats, terms: Floats, train: bool, ceiling_shift: float, highest: float
) -> tuple[Floats, Floats, Flags, Flags, Floats, Floats]:
    count = len(table)
    log_cm, extra_sigma, distance_km, ceiling = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    at_least, at_most = np.empty(count, np.bool_), np.empty(count, np.bool_)
    for row in range(count):
        amplitude_cm, noise_cm, window_s, bound, broken = table[row, :5]
        epicentral_km, hypocentral_km, s_s, path_share, in_coda = table[row, 5:]
        at_least[row], at_most[row] = bound > 0, amplitude_cm < MIN_SNR * noise_cm
        noise_share = min(noise_cm / amplitude_cm, 1 / MIN_SNR)
        # Drift and microseisms add to a peak. Another earthquake's waves have its periods, and add only their energy.
        signal_share = math.sqrt(1 - noise_share**2) if in_coda else 1 - noise_share
        signal_cm = amplitude_cm + noise_cm if at_most[row] else amplitude_cm * signal_share
        shortfall, grown = 0.0, grown_magnitude(window_s) + ceiling_shift
        depth_km = math.sqrt(max(hypocentral_km**2 - epicentral_km**2, 0.0))
        excess = CLIPPED_EXCESS * bound + DEEP_LOG_PER_KM * (
            min(max(depth_km, DEEP_FROM_KM), DEEP_TO_KM) - DEEP_FROM_KM
        )
        if not train:  # windows are cut before S, but a nearer source would have put S inside them
            excess += VERTICAL_S_EXCESS * min(max(window_s / (S_MINUS_P_SHARE * s_s + 0.2) - 1, 0.0), 1.0)
            grown += SHARP_ONSET * max(math.log10(SHARP_ONSET_S / max(window_s, 0.01)), 0.0)
        elif bound:  # a clipped train needs no allowance for a peak that is yet to come
            grown = math.inf
        else:  # the farther the station, the longer after S its peak comes
            shortfall = FIRST_S_SHORTFALL * math.exp(-window_s / (0.5 + 0.2 * s_s)) + GAP_SHORTFALL * broken
            grown += math.exp(-window_s)
        log_cm[row] = math.log10(signal_cm) - terms[row] - excess + shortfall
        # The first tenths of a second depend on where exactly the pick fell.
        extra_sigma[row] = 0.6 * noise_share + 0.3 * math.exp(-window_s / 0.5) + shortfall / 2
        distance_km[row] = math.sqrt((path_share * epicentral_km) ** 2 + (DEPTH_SHARE * depth_km) ** 2 + NEAREST_KM**2)
        ceiling[row] = min(grown, highest)
    return log_cm, extra_sigma, at_least, at_most, distance_km, ceiling


@compiled
def grown_magnitude(elapsed_s: float) -> float:
    """What the peaks of any larger earthquake read, this long after its onset: ruptures begin alike."""
    return 5.5 + 1.65 * math.log10(max(elapsed_s, 0.01))


def predictors(observed: Amplitudes, magnitudes: Floats) -> tuple[Floats, Floats]:
    """For each magnitude and station: the magnitude reached within its window, and its effective distance in km."""
    rate = SATURATION_SHARPNESS * math.log(10)
    reached = -np.log(np.exp(-rate * magnitudes)[:, None] + np.exp(-rate * observed.ceiling)) / rate
    # Near a large fault, shaking stops growing as one gets nearer.
    distance_km = np.sqrt(observed.distance_km**2 + np.exp(2 * math.log(10) * (0.43 * reached - 1.72)))
    return reached - 0.25 * np.maximum(LOCAL_SCALE_MAGNITUDE - reached, 0), distance_km


def residuals(observed: Amplitudes, relation: Amplitude, magnitudes: Floats) -> Floats:
    """Observed less expected log A, for each magnitude and station."""
    reached, distance_km = predictors(observed, magnitudes)
    path = relation.distance_slope * np.log10(distance_km) + relation.per_km * distance_km
    return np.asarray(observed.log_cm - relation.intercept - relation.slope * reached - path)
