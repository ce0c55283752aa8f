import numpy as np
import pytest
from obspy.taup import TauPyModel

from eewd.core.geo import distance_km, project_km, unproject
from eewd.network.location.travel_times import TravelTimes


@pytest.mark.parametrize("depth_km", [5, 16, 55])
def test_flat_layers_agree_with_ak135(depth_km):
    model, distances_km = TauPyModel("ak135"), np.array([3.0, 60, 250])
    expected = [model.get_travel_times(depth_km, km / 111.19, ["p", "P", "Pn"])[0].time for km in distances_km]
    found = TravelTimes([(0, 5.8), (20, 6.5), (35, 8.04)], 1.73).p_s(distances_km, depth_km)
    assert found == pytest.approx(expected, rel=0.01)


def test_the_projection_holds_across_the_date_line():
    latitude, longitude = unproject(-40, 179.9, 150, -80)
    assert longitude < -178
    assert np.ravel(project_km(-40, 179.9, np.array([latitude]), np.array([longitude]))) == pytest.approx([150, -80])
    assert distance_km(0, 179.5, 0, -179.5) == pytest.approx(111.19, abs=0.01)
