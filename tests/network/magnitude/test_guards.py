"""What the decision table leaves out, and how depth and a nearer source enter the magnitude."""

import math
from dataclasses import replace

import pytest

from eewd.core.geo import unproject
from eewd.core.observations import PD_CM, PD_SHORT_CM, TAU_C_S, WINDOWS_S
from eewd.core.times import to_ns
from eewd.network.magnitude import threshold
from eewd.network.magnitude.magnitude import estimate
from eewd.network.magnitude.nearer_sources import nearer_sources
from eewd.network.picks.readings import Peak
from tests.network.made_up_picks import GLOBAL
from tests.network.test_papers import TABLE, reading


def decide(each):
    return threshold.station_decision(TABLE, each, reopened=False)


def test_a_window_ends_before_s():
    plain, with_s = reading(1.0, hypocentral_km=45), reading(1.0, hypocentral_km=45)
    with_s.arrival.rows[WINDOWS_S > 5.5, PD_CM] *= 5
    assert decide(with_s) == decide(plain)
    assert decide(plain).ptw_s == 4


def test_tau_c_is_that_of_3_s_and_does_not_count_under_2_s():
    growing = reading(1.0, 2.0, hypocentral_km=100)
    growing.arrival.rows[WINDOWS_S > 3, TAU_C_S] = 6.0
    assert decide(growing) == decide(reading(1.0, 2.0, hypocentral_km=100))
    assert decide(replace(growing, p_steps=100)).case == 3  # as when it clips after a second


def test_a_window_ends_where_the_displacement_drifts_off():
    drifting = reading(1.0, hypocentral_km=100)
    drifting.arrival.rows[WINDOWS_S > 5, PD_CM] *= 50
    assert decide(drifting).ptw_s == 5


def test_the_short_band_stands_in_only_where_every_displacement_is_noise():
    clean, noisy = reading(0.1, hypocentral_km=40), replace(reading(0.1, hypocentral_km=40), station="XX.B")
    noisy.arrival.pick = replace(noisy.arrival.pick, noise=(1.0, 1e-6, 1.0, 1.0, 1.0, 0.0))
    noisy.arrival.rows[:, [PD_CM, TAU_C_S]] = 1.0, 8.0
    assert list(threshold.decisions(TABLE, [noisy, clean], reopened=False)) == ["XX.A"]
    assert threshold.decisions(TABLE, [noisy], reopened=False)["XX.B"].magnitude == pytest.approx(
        decide(clean).magnitude
    )
    noisy.arrival.rows[:, PD_SHORT_CM] = 1e-6
    assert not threshold.decisions(TABLE, [noisy], reopened=False)


def line_of_stations(epicentral_km, depth_km, peaks, onsets_s=(0.0, 0.1, 0.25, 0.4, 0.6), spacing_km=1.5):
    """Across the line of sight."""
    readings = []
    for number, onset_s in enumerate(onsets_s):
        each, apart_km = reading(1.0), math.hypot(epicentral_km, number * spacing_km)
        latitude, longitude = unproject(0, 0, number * spacing_km, 0)
        each.arrival.channel = replace(each.arrival.channel, latitude=latitude, longitude=longitude)
        each.arrival.onset_ns, path_km = to_ns(onset_s), math.hypot(apart_km, depth_km)
        readings.append(replace(each, epicentral_km=apart_km, hypocentral_km=path_km, s_s=path_km / 3.4, peaks=peaks))
    return readings


def test_the_same_peaks_from_a_deep_source_mean_a_smaller_earthquake():
    peaks = {"train_long": Peak(0.03, 1e-6, 30, False), "train_short": Peak(0.015, 1e-6, 30, False)}
    shallow, deep = (estimate(line_of_stations(100, km, peaks), GLOBAL, 3.0).value for km in (10, 55))
    assert deep - shallow == pytest.approx(-0.22, abs=0.06)


P_PEAKS = {"p_displacement": Peak(0.01, 1e-6, 0.8, False), "p_short": Peak(0.008, 1e-6, 0.8, False)}


def test_a_vague_location_is_no_evidence_of_size():
    readings = line_of_stations(15, 8, P_PEAKS)
    for each, share in zip(readings, (2, 1.5, 0.8, 0.5, 0.3), strict=True):  # as from just under the first
        each.peaks = {
            measure: replace(peak, amplitude_cm=share * peak.amplitude_cm) for measure, peak in P_PEAKS.items()
        }
    sure, vague = (estimate(readings, GLOBAL, km) for km in (0.5, 15.0))
    assert sure.chance_of_at_least(4) > 0.95 > 0.5 > vague.chance_of_at_least(4)


def test_a_nearer_source_must_fit_the_onsets_and_the_absence_of_s():
    def nearest_km(readings):
        return min((moved[0].hypocentral_km for _, moved in nearer_sources(readings, 40.0)), default=math.inf)

    assert nearest_km(line_of_stations(40, 8, P_PEAKS)) == pytest.approx(2)
    assert nearest_km(line_of_stations(40, 8, P_PEAKS, spacing_km=6)) > 15
    long_p = {measure: replace(peak, window_s=4.0) for measure, peak in P_PEAKS.items()}
    assert nearest_km([replace(each, p_only=True) for each in line_of_stations(40, 8, long_p)]) > 15


def test_lower_bounds_alone_are_no_evidence_of_a_greater_size():
    bounds = {"train_short": Peak(0.02, 1e-6, 5, True), "train_long": Peak(0.02, 1e-6, 5, True)}
    found = estimate(line_of_stations(10, 8, bounds), GLOBAL, 0.5)
    assert found.saturated
    assert found.chance_of_at_least(found.value - 0.3) < 0.9


def test_an_earthquake_whose_displacement_is_lost_in_a_coda_is_as_large_as_its_picks_need():
    lost = {measure: replace(peak, noise_cm=peak.amplitude_cm) for measure, peak in P_PEAKS.items()}
    readings, found = line_of_stations(25, 8, lost), []
    for strength_cm_s2 in (0.1, 5.0):
        for each in readings:
            each.arrival.strength_cm_s2 = strength_cm_s2
        found.append(estimate(readings, GLOBAL, 3.0))
    faint, felt = found
    assert faint.value < 2.5 < 3.5 < felt.value < 5
    assert felt.chance_of_at_least(4) == faint.chance_of_at_least(4) < 0.5
