import numpy as np
import pytest
from matplotlib.path import Path

from eewd.geography.land import borders_within, land_within


@pytest.mark.parametrize(
    ("longitude", "latitude", "is_land"),
    [(121.0, 23.7, True), (119.9, 24.6, False), (103.4, 31, True), (-181.9, -17.8, True), (185, 66.8, True)],
)
def test_land_is_where_it_belongs_on_both_sides_of_the_date_line(longitude, latitude, is_land):
    land = land_within(longitude - 8, longitude + 8, latitude - 8, latitude + 8).T
    rings = [ring[1:] for ring in np.split(land, np.flatnonzero(np.isnan(land[:, 0]))) if len(ring) > 3]
    assert any(Path(ring).contains_point((longitude, latitude)) for ring in rings) == is_land


def test_a_ragged_coast_far_away_costs_the_network_no_detail():
    def in_the_bay(points):
        return np.sum((abs(points[0] - 14.2) < 0.4) & (abs(points[1] - 40.8) < 0.4))

    box = 13.7, 14.7, 40.3, 41.3
    wide = land_within(*box, margin_degrees=25)
    assert in_the_bay(wide) == in_the_bay(land_within(*box)) > 30
    assert wide.shape[1] < 30_000


def test_borders_run_between_countries_and_not_along_coasts():
    longitudes, latitudes = borders_within(-112, -100, 45, 52)
    assert latitudes[(longitudes > -123) & (longitudes < -96)] == pytest.approx(49, abs=0.05)
    assert np.nanmin(longitudes) < -112 < -100 < np.nanmax(longitudes)
    assert np.isnan(borders_within(165, 179, -48, -34)).all()
