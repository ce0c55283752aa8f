import numpy as np
import pytest
import shapely

from eewd.core.geo import unproject
from eewd.core.settings import EngineSettings, Site
from eewd.shaking.contours import contours_of, intensity_within
from eewd.shaking.prediction import with_shaking
from tests.support.messages import event


def as_shape(contour):
    return shapely.geometry.shape({"type": "MultiPolygon", "coordinates": contour.polygons})


@pytest.mark.parametrize("epicentre", [(-33.5, -70.25), (-17.0, 179.9), (52.0, -179.99), (86.0, 40.0), (-89.99, 0.0)])
@pytest.mark.parametrize("magnitude", [4.0, 7.5])
def test_contours_are_valid_geojson_and_give_each_place_its_intensity(epicentre, magnitude):
    places = [
        unproject(*epicentre, km * east, km * north) for km in (9, 30, 90, 400) for east, north in ((1, 0), (-0.6, 0.8))
    ]
    sites = [Site(name=str(place), latitude=place[0], longitude=place[1]) for place in places]
    message = event(
        origin=event().origin.model_copy(update={"latitude": epicentre[0], "longitude": epicentre[1]}),
        magnitude=event().magnitude.model_copy(update={"value": magnitude}),
        rupture=None,
    )
    shaking = with_shaking(message, EngineSettings(sites=sites)).shaking
    assert [each.intensity for each in shaking.contours] == [each.intensity for each in shaking.radii]
    for area in map(as_shape, shaking.contours):
        assert area.is_valid
        assert shapely.box(-180, -90, 180, 90).covers(area)
        assert all(part.exterior.is_ccw for part in area.geoms)
    for place, site in zip(places, shaking.sites, strict=True):
        found = intensity_within(shaking.contours, *place)
        assert (found is None) if site.intensity.value < 2 else found == pytest.approx(site.intensity.value, abs=0.45)


def test_the_most_ragged_field_fits_in_a_message():
    def speckled(places_km):
        return np.random.default_rng(0).uniform(1, 12.5, places_km.shape[1])

    message = with_shaking(event(station_count=500), EngineSettings())
    contours = contours_of(message, speckled, 400)
    assert len(contours) == 11
    assert all(as_shape(each).is_valid for each in contours)
    shaking = message.shaking.model_copy(update={"contours": contours})
    assert len(message.model_copy(update={"shaking": shaking}).to_json()) < 16_000


def test_an_earthquake_that_nobody_feels_has_no_contours():
    tiny = event(magnitude=event().magnitude.model_copy(update={"value": 0.5}), rupture=None)
    assert with_shaking(tiny, EngineSettings()).shaking.contours == ()
