"""The check values of Wang, Li & Song 2020 and Wang et al. 2021."""

import math
from pathlib import Path

import numpy as np
import pytest

from eewd.core.inventory import Channel
from eewd.core.observations import (
    PD_CM,
    PD_PLAIN_CM,
    PD_SHORT_CM,
    PV_CM_S,
    TAU_C_S,
    TAU_C_WEAK_S,
    WINDOWS_S,
    Pick,
    window_steps,
)
from eewd.network.magnitude import threshold
from eewd.network.magnitude.threshold import Decision
from eewd.network.picks.arrivals import Arrival
from eewd.network.picks.course import Course
from eewd.network.picks.readings import P_ONLY_S_PER_KM, Reading
from eewd.network.rupture import lpdt, plateau, rupture, scaling
from eewd.profiles.load import load_profile

SICHUAN = load_profile("sichuan-yunnan", Path())
TABLE = SICHUAN.threshold
WINDOW = {window.ptw_s: window for window in TABLE.windows}


def reading(pd10_cm, tau_c_s=0.5, hypocentral_km=10.0, pv_cm_s=1.0):
    pick = Pick("XX.A..HNZ", 0, 0.01, 0.001, (1e-9,) * 6)
    arrival = Arrival(pick, Channel(pick.channel_id, 0, 0, 0, "acceleration", 1, True), 0, 0, steps=len(WINDOWS_S))
    arrival.rows[:, PD_CM] = arrival.rows[:, PD_PLAIN_CM] = pd10_cm * (hypocentral_km / 10) ** -1.59
    arrival.rows[:, PD_SHORT_CM] = arrival.rows[:, PD_CM] / 2
    arrival.rows[:, [TAU_C_S, TAU_C_WEAK_S, PV_CM_S]] = tau_c_s, tau_c_s / 4, pv_cm_s
    p_steps = window_steps(P_ONLY_S_PER_KM * hypocentral_km)
    return Reading(
        "XX.A", arrival, hypocentral_km, hypocentral_km, 0.0, len(WINDOWS_S), p_steps, {}, 1.0, Course.GROWING
    )


@pytest.mark.parametrize("value", [0.03, 1.0, 4.0])
def test_relations_at_3_s(value):
    assert TABLE.tau_c.magnitude(math.log10(value)) == pytest.approx(4.425 * math.log10(value) + 5.761, abs=0.005)
    assert WINDOW[3].magnitude(math.log10(value)) == pytest.approx(1.761 * math.log10(value) + 6.764, abs=0.005)


def test_thresholds_are_m6_5_less_one_sigma():
    assert (TABLE.tau_c_threshold_s, WINDOW[3].threshold_cm) == (1.018, 0.387)
    assert 10 ** (TABLE.tau_c.log_value(6.5) - 0.157) == pytest.approx(1.018, rel=0.01)
    assert 10 ** (WINDOW[3].log_value(6.5) - 0.263) == pytest.approx(0.387, rel=0.01)


def test_the_other_windows():
    assert (WINDOW[9].slope, WINDOW[9].intercept) == (0.73, -4.61)
    assert (WINDOW[3].tau_c_weight, WINDOW[10].tau_c_weight) == (0.74, 0.5)


@pytest.mark.parametrize(
    ("tau_c_s", "pd10_cm", "case", "magnitude", "ptw_s"),
    [
        (2.0, 2.0, 1, 0.74 * 7.093 + 0.26 * 7.294, 10),
        (2.0, 0.1, 2, 5.003, 10),
        (0.5, 2.0, 3, 7.294, 10),
        (0.5, 0.1, 4, 5.003, 3),
    ],
)
def test_the_four_cases(tau_c_s, pd10_cm, case, magnitude, ptw_s):
    at_3_s = threshold.decide(TABLE, WINDOW[3], pd10_cm, tau_c_s, 3.0)
    assert (at_3_s.case, at_3_s.magnitude) == (case, pytest.approx(magnitude, abs=0.005))
    grown = threshold.station_decision(TABLE, reading(pd10_cm, tau_c_s, hypocentral_km=100), reopened=False)
    assert (grown.case, grown.ptw_s) == (case, ptw_s)


def test_the_network_can_reopen_case_4():
    assert threshold.station_decision(TABLE, reading(0.1, hypocentral_km=100), reopened=True).ptw_s == 10


def test_a_weak_record_takes_tau_c_from_the_higher_corner():
    assert threshold.station_decision(TABLE, reading(0.1, 2.0, 100, pv_cm_s=0.04), reopened=False).case == 4


def test_the_network_magnitude_is_weighted_by_window():
    assert threshold.network_magnitude([Decision(3, 6.0, 6), Decision(4, 5.0, 2)]) == pytest.approx(5.75)


def test_a_short_weak_window_does_not_pull_a_large_earthquake_down():
    large = [Decision(1, 7.6, 8), Decision(1, 7.8, 6)]
    assert threshold.network_magnitude([*large, Decision(2, 5.5, 2)]) == threshold.network_magnitude(large)


@pytest.mark.parametrize(("t2_s", "plateau_s"), [(0.66, 2.2), (1.46, 5.3), (1.8, 6.7)])
def test_plateau_time(t2_s, plateau_s):
    assert scaling.plateau_time_s(t2_s) == pytest.approx(plateau_s, abs=0.05)


@pytest.mark.parametrize(
    ("plateau_s", "ms", "circular", "haskell"),
    [
        pytest.param(30.4, 8.0, (135.5, 0.18), (326, 4.9), id="Wenchuan"),
        pytest.param(7.6, 7.0, (34, 0.35), (77, 0.65), id="Lushan"),
        pytest.param(6.7, 6.6, (30, 0.13), None, id="Ludian"),
        pytest.param(2.2, 6.4, (9.8, 1.85), None, id="Kangding"),
    ],
)
def test_lengths_and_stress_drops(plateau_s, ms, circular, haskell):
    moment = 10 ** (1.5 * ms + 9.0)
    radius_km = scaling.circular_radius_km(plateau_s)
    assert (radius_km, scaling.circular_stress_drop_mpa(radius_km, moment)) == pytest.approx(circular, rel=0.03)
    if haskell:
        length_km = scaling.haskell_length_km(plateau_s, moment)
        assert (length_km, scaling.haskell_stress_drop_mpa(length_km, moment)) == pytest.approx(haskell, rel=0.02)


def model_readings(level, t2_s, distances_km=(60, 70, 80, 90, 100, 110, 119)):
    log_pd = level - 1.5 * (np.exp(-(WINDOWS_S - 0.01) / 0.1) + np.exp(-(WINDOWS_S - 0.01) / t2_s))
    return [reading(10 ** (log_pd - 1.59), hypocentral_km=distance_km) for distance_km in distances_km]


def test_the_curve_ends_when_fewer_than_five_stations_are_short_of_s():
    assert lpdt.published_curve(model_readings(2, 1), SICHUAN.lpdt, 6).window_s[-1] == pytest.approx(
        0.104 * 80, abs=0.25
    )
    assert lpdt.published_curve(model_readings(2, 1, (60, 70, 80, 90, 130)), SICHUAN.lpdt, 6) is None


@pytest.mark.parametrize(("t2_s", "a", "b"), [(0.66, -2.16, 0.54), (1.8, -3.02, 0.73)])
def test_the_published_fit_recovers_its_own_model(t2_s, a, b):
    found = rupture.as_published(model_readings(a + b * 6.5, t2_s), SICHUAN.lpdt, 6.5, 0.3, growing=False)
    fit = plateau.fit_exponentials(found.curve)
    assert (fit.t1_s, fit.t2_s) == pytest.approx((0.1, t2_s), rel=0.04)
    assert found.magnitude == pytest.approx(6.5, abs=0.03)
    assert found.rupture.length_km == pytest.approx(
        2 * scaling.circular_radius_km(scaling.plateau_time_s(t2_s)), rel=0.05
    )
    assert (found.rupture.plateau, found.rupture.basis, found.rupture.model) == (True, "lpdt", "circular")


@pytest.mark.parametrize("method", [rupture.as_published, rupture.by_posterior])
def test_haskells_length_is_never_negative(method):
    assert scaling.haskell_length_km(scaling.plateau_time_s(0.2), scaling.moment_n_m(8.0)) < 0
    found = method(model_readings(3, 0.2), SICHUAN.lpdt, 8.0, 0.3, growing=False).rupture
    assert 0 < found.low_km < found.length_km < found.high_km


def test_the_posterior_does_not_jump_where_the_paper_changes_formula():
    over_m7 = [
        rupture.by_posterior(model_readings(2, 1.8), SICHUAN.lpdt, m, 0.3, False) for m in np.arange(6.9, 7.1, 0.01)
    ]
    over_4_s = [
        rupture.by_posterior(model_readings(1.5, t2_s), SICHUAN.lpdt, 6.5, 0.3, False)
        for t2_s in np.geomspace(0.7, 3, 60)
    ]
    assert over_4_s[0].plateau_s < 4 < (over_4_s[-1].plateau_s or 99)
    for extents in (over_m7, over_4_s):
        assert np.abs(np.diff(np.log([each.rupture.length_km for each in extents]))).max() < 0.05
        assert np.abs(np.diff([each.magnitude for each in extents])).max() < 0.05
