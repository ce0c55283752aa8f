import math
from dataclasses import replace

import numpy as np
import pytest

from eewd.core.geo import distance_km, unproject
from eewd.network.rupture import attenuation
from eewd.network.rupture.line import FRONT_KM_S, SourceEstimate
from eewd.network.rupture.rupture import by_scaling, by_shaking
from tests.network.rupture.made_up_peaks import peaks_of

EPICENTRE = (35.0, 179.8)


def fit(peaks, magnitude, before=None):
    source = SourceEstimate(magnitude, 0.3, 10.0, 4.0)
    return by_shaking(before or by_scaling(magnitude, 0.3, False), source, peaks, EPICENTRE)[0].rupture


def off_deg(found, strike_deg):
    return abs((found.line.strike_deg - strike_deg + 90) % 180 - 90)


@pytest.mark.parametrize(("strike_deg", "ahead_km", "behind_km"), [(40, 130, 20), (178, 15, 110), (93, 70, 70)])
def test_the_strike_and_both_ends_are_found_across_the_date_line(strike_deg, ahead_km, behind_km):
    found = fit(peaks_of(7.3, strike_deg, ahead_km, behind_km), 7.3)
    assert off_deg(found, strike_deg) <= 2 * found.line.strike_sigma_deg <= 16
    assert found.length_km == pytest.approx(ahead_km + behind_km, rel=0.3)  # scaling gives half
    assert found.high_km < 2.2 * found.low_km
    along = np.array([math.sin(math.radians(strike_deg)), math.cos(math.radians(strike_deg))])
    ends = [(end.latitude, end.longitude) for end in found.line.ends]
    for true_km in (ahead_km * along, -behind_km * along):
        assert min(distance_km(*end, *unproject(*EPICENTRE, *true_km)) for end in ends) < 30  # stations are 19 km apart
    assert distance_km(*ends[0], *ends[1]) == pytest.approx(found.length_km, rel=0.02)


def test_a_short_rupture_is_told_from_a_long_one_of_the_same_magnitude():
    short, long = (fit(peaks_of(7.3, 40, km / 2, km / 2), 7.3) for km in (30, 160))
    assert short.high_km < long.low_km
    assert short.basis == long.basis == "scaling"


def test_the_line_grows_as_the_rupture_runs_and_leaves_the_rest_open():
    early, later, last = (fit(peaks_of(7.2, 40, 170, 10, age_s=age_s), 7.2) for age_s in (15, 45, 200))
    assert early.length_km < later.length_km < last.length_km
    assert early.low_km < later.low_km < last.low_km
    assert later.high_km > 45 * FRONT_KM_S


@pytest.mark.parametrize(("magnitude", "centre_km", "spread_km"), [(5.6, 0, 150), (7.0, 120, 15)])
def test_no_strike_is_stated_for_a_small_rupture_or_from_one_far_side(magnitude, centre_km, spread_km):
    places_km = np.random.default_rng(1).uniform(-spread_km, spread_km, (2, 60)) + np.array([[centre_km], [0]])
    alone = by_scaling(magnitude, 0.3, False).rupture
    found = fit(peaks_of(magnitude, 10, alone.length_km / 2, alone.length_km / 2, places_km), magnitude)
    assert found.line is None
    assert found.low_km < alone.length_km < found.high_km


def test_a_wrong_gain_does_not_draw_the_line_to_itself():
    peaks = peaks_of(7.3, 40, 60, 20)
    sound = fit(peaks, 7.3)
    peaks.ln_peaks[:, np.hypot(*(peaks.places_km - [[70], [-70]])).argmin()] += math.log(100)
    found = fit(peaks, 7.3)
    assert off_deg(found, sound.line.strike_deg) <= 5
    assert found.length_km == pytest.approx(sound.length_km, rel=0.2)


def test_clipped_records_and_those_that_s_has_not_reached_are_not_fitted():
    peaks, alone = peaks_of(7.3, 40, 130, 20), by_scaling(7.3, 0.3, False).rupture
    for useless in (replace(peaks, at_least=~peaks.at_least), replace(peaks, after_s=np.full(len(peaks), -1.0))):
        assert fit(useless, 7.3) == alone


def test_what_was_known_of_the_length_stays_in_the_posterior():
    peaks = peaks_of(7.0, 40, 30, 20, np.random.default_rng(2).uniform(-150, 150, (2, 12)))
    assert fit(peaks, 7.0, by_scaling(7.4, 0.1, False)).length_km > 1.2 * fit(peaks, 7.0).length_km


def test_a_deep_earthquake_follows_si_and_midorikawa():
    km = math.hypot(100, 120)
    log_pgv = 0.58 * 7 + 0.0038 * 120 + 0.12 - 1.29 - math.log10(km + 0.0028 * 10**3.5) - 0.002 * km
    ln_pgv = attenuation.ln_peaks(7.0, 120, np.array([100.0])) + attenuation.ln_amplification(np.array([600.0]))
    assert ln_pgv[attenuation.PGV, 0] == pytest.approx(log_pgv * math.log(10), abs=0.001)


@pytest.mark.parametrize("magnitude", [5.0, 7.0, 8.2])
def test_the_relations_meet_without_a_jump(magnitude):
    by_depth = [
        attenuation.ln_peaks(magnitude, depth_km, np.array([20.0, 200.0])) for depth_km in np.arange(0, 150, 0.5)
    ]
    assert np.abs(np.diff(by_depth, axis=0)).max() < 0.1
