import math

import numpy as np
import pytest
from pydantic import ValidationError

from eewd.core.geo import unproject
from eewd.core.settings import EngineSettings, Site
from eewd.network.rupture.scaling import scaled_length_km
from eewd.shaking.intensity import chinese_intensity, mmi_of_pgv
from eewd.shaking.prediction import at_sites, with_shaking
from tests.support.messages import event


def quake(magnitude=6.6, length_km=31.0, sigma=0.3, **origin):
    base = event()
    return event(
        origin=base.origin.model_copy(update=origin),
        magnitude=base.magnitude.model_copy(update={"value": magnitude, "sigma": sigma}),
        rupture=length_km and base.rupture.model_copy(update={"length_km": length_km}),
    )


def felt(message, distance_km, scale="mmi"):
    latitude, longitude = unproject(message.origin.latitude, message.origin.longitude, distance_km, 0)
    return at_sites(message, [Site(name="x", latitude=latitude, longitude=longitude)], scale)[0]


def test_the_scales_give_their_check_values():
    assert mmi_of_pgv(np.array([1.0, 10.0])) == pytest.approx([3.78, 6.05])
    assert chinese_intensity(100, 10) == pytest.approx(6.77)
    assert chinese_intensity(10, 1) == pytest.approx((3.42 + 3.77) / 2)


def test_a_point_source_follows_the_published_relation():
    distance_km = math.hypot(20, 5.3)
    rock = 5.037 + 0.2252 * 0.8 + (-1.243 + 0.1489 * 2.5) * math.log(distance_km) - 0.00344 * (distance_km - 1)
    mmi = 2.89 + 3.16 * math.log10(math.exp(rock) * (450 / 760) ** -0.84)
    assert felt(quake(7.0, 0.01, depth_km=2), 20).intensity.value == pytest.approx(mmi, abs=0.05)


@pytest.mark.parametrize("scale", ["mmi", "china"])
@pytest.mark.parametrize("magnitude", [4.0, 5.5, 7.0, 8.5])
def test_the_radii_agree_with_the_sites(magnitude, scale):
    message = quake(magnitude, scaled_length_km(magnitude))
    radii = with_shaking(message, EngineSettings(intensity_scale=scale)).shaking.radii
    assert [each.intensity for each in radii] == list(range(2, len(radii) + 2))
    assert len(radii) > 1
    for each in radii:
        if each.radius_km < 1000:
            assert felt(message, each.radius_km, scale).intensity.value == pytest.approx(each.intensity, abs=0.11)


def test_a_longer_rupture_shakes_farther_without_a_jump():
    assert felt(quake(7.5, None), 80) == felt(quake(7.5, scaled_length_km(7.5)), 80)
    steps = np.diff([felt(quake(7.5, length_km), 80).intensity.value for length_km in np.geomspace(10, 300, 60)])
    assert steps.min() >= 0 and steps.max() < 0.11 and steps.sum() > 0.5


def test_doubt_widens_the_range():
    sure, *unsure = (felt(each, 60).intensity for each in (quake(), quake(sigma=1.5), quake(uncertainty_km=60)))
    for each in unsure:
        assert each.low < sure.low < sure.value == each.value < sure.high < each.high


def test_seconds_to_s_count_from_the_decision_and_across_the_date_line():
    assert felt(quake(depth_km=0, longitude=179.9), 70).seconds_to_s == pytest.approx(70 / 3.5 - 5)
    assert felt(quake(depth_km=7), 0).seconds_to_s == pytest.approx(-3)


@pytest.mark.parametrize("magnitude", [-1, 2, 9.5, 12])
@pytest.mark.parametrize("distance_km", [0, 20_000])
def test_extremes_stay_on_the_scale(magnitude, distance_km):
    intensity = felt(quake(magnitude, None, depth_km=0), distance_km).intensity
    assert 1 <= intensity.low <= intensity.value <= intensity.high <= 12


def test_a_cancel_predicts_nothing():
    assert with_shaking(event(status="cancel"), EngineSettings()).shaking is None


@pytest.mark.parametrize(("names", "cure"), [("aa", "of its own"), ([" "], "a name"), (["a\x1b"], "control")])
def test_bad_site_names(names, cure):
    with pytest.raises(ValidationError, match=cure):
        EngineSettings(sites=[{"name": name, "latitude": 0, "longitude": 0} for name in names])
