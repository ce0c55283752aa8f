"""A regional profile from the readings of catalogued earthquakes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.observations import DISPLACEMENT_CM, PD_CM, TAU_C_S, VELOCITY_CM_S, WINDOWS_S, window_steps
from eewd.network.magnitude.amplitudes import MIN_SNR, grown_magnitude, observe, predictors, residuals
from eewd.network.magnitude.magnitude import estimate
from eewd.network.magnitude.threshold import LARGE_MAGNITUDE, STOP_S
from eewd.network.picks.readings import Reading, pd_noise_cm
from eewd.offline.accuracy.regression import PRIOR_EVENTS, Regression, Sample, regress
from eewd.profiles.model import MEASURES, Amplitude, Line, Measure, Profile, Threshold, Window

PIVOT_MAGNITUDE, PIVOT_KM = 5.5, 40.0
# How far a region may plausibly differ from the base profile: in level, magnitude slope and distance slope.
REGIONAL_SIGMAS = np.array([0.2, 0.05, 0.15])
SITE_SIGMA = 0.2
MIN_STATION_EVENTS = 2
PD_SIGMAS, TAU_C_SIGMAS = (0.3, 0.26), (0.2, 0.16)  # between stations, and between earthquakes
LEAST_SLOPE = 0.05


@dataclass(frozen=True, slots=True)
class Example:
    magnitude: float  # the catalogue's
    readings: Sequence[Reading]  # at the catalogue's distances


def fit_profile(examples: Sequence[Example], base: Profile) -> Profile:
    fitted = base.model_copy(
        update={"amplitudes": {measure: _fit_amplitude(examples, base, measure) for measure in MEASURES}}
    )
    fitted = fitted.model_copy(update={"station_terms": _station_terms(examples, fitted)})
    # The estimate's prior and its bounds lean low. What the fit is for is a magnitude without bias, so that goes too.
    errors = [estimate(example.readings, fitted, 0.0).value - example.magnitude for example in examples]
    bias = float(np.sum(errors)) / (len(errors) + PRIOR_EVENTS / 2)
    amplitudes = {
        measure: relation.model_copy(update={"intercept": relation.intercept + relation.slope * bias})
        for measure, relation in fitted.amplitudes.items()
    }
    return fitted.model_copy(update={"amplitudes": amplitudes, "threshold": _fit_threshold(examples, base.threshold)})


def _sound(example: Example, profile: Profile, measure: Measure) -> tuple[list[str], Sample]:
    """The stations whose measure is neither noise nor a bound."""
    observed, magnitude = observe(example.readings, measure, profile), np.array([example.magnitude])
    keep = np.flatnonzero(~(observed.at_least | observed.at_most) & (observed.extra_sigma < 0.3))
    reached, distance_km = predictors(observed, magnitude)
    table = np.column_stack(
        [np.ones(len(keep)), reached[0, keep] - PIVOT_MAGNITUDE, np.log10(distance_km[0, keep] / PIVOT_KM)]
    )
    residual = residuals(observed, profile.amplitudes[measure], magnitude)[0, keep]
    return [observed.stations[index] for index in keep], Sample(table, residual)


def _moved(line: Line, change: Floats) -> dict[str, float]:
    slope = max(line.slope + float(change[1]), LEAST_SLOPE)
    return {"slope": slope, "intercept": line.log_value(PIVOT_MAGNITUDE) + float(change[0]) - slope * PIVOT_MAGNITUDE}


def _fit_amplitude(examples: Sequence[Example], base: Profile, measure: Measure) -> Amplitude:
    prior = base.amplitudes[measure]
    samples = [sample for stations, sample in (_sound(example, base, measure) for example in examples) if stations]
    found = regress(samples, REGIONAL_SIGMAS, prior.station_sigma, prior.event_sigma)
    line, steeper = _moved(prior, found.change), min(float(found.change[2]), -prior.distance_slope - LEAST_SLOPE)
    line["intercept"] -= steeper * math.log10(PIVOT_KM)
    sigmas = {"station_sigma": found.station_sigma, "event_sigma": found.event_sigma}
    return prior.model_copy(update=line | sigmas | {"distance_slope": prior.distance_slope + steeper})


def _station_terms(examples: Sequence[Example], profile: Profile) -> dict[str, float]:
    by_station: dict[str, list[float]] = defaultdict(list)
    for example in examples:
        within: dict[str, list[float]] = defaultdict(list)
        for measure in MEASURES:
            stations, sample = _sound(example, profile, measure)
            if len(stations) >= 3:
                for station, residual in zip(stations, sample.residuals - np.median(sample.residuals), strict=True):
                    within[station].append(residual)
        for station, found in within.items():
            by_station[station].append(float(np.mean(found)))
    shrink = (profile.amplitudes["train_long"].station_sigma / SITE_SIGMA) ** 2
    return profile.station_terms | {
        station: profile.station_terms.get(station, 0.0) + sum(found) / (len(found) + shrink)
        for station, found in sorted(by_station.items())
        if len(found) >= MIN_STATION_EVENTS
    }


def _window_fit(
    examples: Sequence[Example], table: Threshold, line: Line, ptw_s: float, column: int, free_distance: bool
) -> Regression:
    """Of log Pd at 10 km or of log τc, from the stations that hold the whole window above their noise."""
    steps, samples = window_steps(ptw_s), []
    for example in examples:
        rows = []
        for reading in example.readings:
            whole = (reading.p_steps if table.cut_at_s else reading.steps) >= steps
            row = reading.arrival.rows[steps - 1]
            noise = reading.arrival.pick.noise
            clear = row[PD_CM] > MIN_SNR * pd_noise_cm(
                noise[DISPLACEMENT_CM], noise[VELOCITY_CM_S], WINDOWS_S[steps - 1]
            )
            if whole and clear and reading.epicentral_km <= table.max_distance_km:
                log_r = math.log10(reading.hypocentral_km / 10)
                value = math.log10(row[column]) - (table.distance_slope * log_r if column == PD_CM else 0.0)
                rows.append(
                    (
                        1.0,
                        example.magnitude - PIVOT_MAGNITUDE,
                        log_r * free_distance,
                        value - line.log_value(example.magnitude),
                    )
                )
        # A saturated window says nothing of the relation's slope.
        if rows and example.magnitude < grown_magnitude(ptw_s) + 0.5:
            samples.append(Sample(np.array(rows)[:, :3], np.array(rows)[:, 3]))
    return regress(samples, REGIONAL_SIGMAS, *(PD_SIGMAS if column == PD_CM else TAU_C_SIGMAS))


def _fit_threshold(examples: Sequence[Example], base: Threshold) -> Threshold:
    def shifted(threshold: float, before: Line, after: Line, sigma_change: float) -> float:
        """Thresholds stay one sigma under what the large magnitude reads."""
        return threshold * math.pow(
            10, after.log_value(LARGE_MAGNITUDE) - before.log_value(LARGE_MAGNITUDE) - sigma_change
        )

    usual = min(base.windows, key=lambda window: abs(window.ptw_s - STOP_S))
    steeper = float(_window_fit(examples, base, usual, usual.ptw_s, PD_CM, True).change[2])
    table = base.model_copy(update={"distance_slope": min(base.distance_slope + steeper, -LEAST_SLOPE)})
    windows: list[Window] = []
    for window in base.windows:
        found = _window_fit(examples, table, window, window.ptw_s, PD_CM, False)
        moved = window.model_copy(update=_moved(window, found.change))
        threshold_cm = shifted(window.threshold_cm, window, moved, found.event_sigma - PD_SIGMAS[1])
        windows.append(moved.model_copy(update={"threshold_cm": threshold_cm}))
    found = _window_fit(examples, table, base.tau_c, STOP_S, TAU_C_S, False)
    tau_c = base.tau_c.model_copy(update=_moved(base.tau_c, found.change))
    tau_c_threshold_s = shifted(base.tau_c_threshold_s, base.tau_c, tau_c, found.event_sigma - TAU_C_SIGMAS[1])
    return table.model_copy(update={"windows": tuple(windows), "tau_c": tau_c, "tau_c_threshold_s": tau_c_threshold_s})
