"""The areas of each intensity, as polygons small enough for a message; and the intensity that they give a place."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice

import numpy as np
import shapely
from contourpy import FillType, contour_generator
from numpy.typing import NDArray

from eewd.core.arrays import Floats, Integers
from eewd.core.geo import project_km, unproject_all
from eewd.core.messages import Contour, EventMessage

WEAKEST, STRONGEST = 2, 12
MAX_RADIUS_KM = 1000.0
GRID_SIDE, PLAIN_GRID_SIDE = 45, 31
MOST_POINTS = 450  # each takes up to 20 bytes
TOLERANCE, SMALLEST_PART = 0.012, 0.01  # shares of a level's width and of its area
DEGREE_DIGITS = 3

Areas = NDArray[np.object_]  # a shape for each level: shapely takes them all in the time of one


def contours_of(message: EventMessage, intensity_at: Callable[[Floats], Floats], felt_km: float) -> tuple[Contour, ...]:
    """`intensity_at` takes rows east and north of the epicentre. The weakest level reaches about `felt_km`."""
    places_km = _grid(message, min(2.5 * felt_km + 20, MAX_RADIUS_KM))
    intensities = intensity_at(places_km.reshape(2, -1)).reshape(places_km.shape[1:])
    tracer = contour_generator(places_km[0], places_km[1], intensities, fill_type=FillType.OuterOffset)
    levels = range(WEAKEST, math.floor(min(intensities.max(), STRONGEST)) + 1)
    areas = np.array([_area(*tracer.filled(level, math.inf)) for level in levels], object)
    tolerances_km = TOLERANCE * np.sqrt(shapely.area(areas))
    while shapely.get_num_coordinates(simple := shapely.simplify(areas, tolerances_km)).sum() > MOST_POINTS:
        tolerances_km *= 1.5
        if tolerances_km.min() > MAX_RADIUS_KM:  # only the number of parts can still be too great
            areas = shapely.convex_hull(areas)
    found = _coordinates(_on_the_globe(simple, message.origin.latitude, message.origin.longitude))
    return tuple(Contour(intensity=level, polygons=each) for level, each in zip(levels, found, strict=True) if each)


def intensity_within(contours: Sequence[Contour], latitude: float, longitude: float) -> float | None:
    """Between two levels, by the distance to each. None outside them all."""
    here, found, inside_km = shapely.Point(0, 0), None, 0.0
    for contour in contours:
        rings = [[_around(ring, latitude, longitude) for ring in polygon] for polygon in contour.polygons]
        # Parts that meet at the 180th meridian become one again.
        area = shapely.union_all([shapely.Polygon(outer, holes).buffer(0.01) for outer, *holes in rings])
        if not _holds(contour, latitude, longitude):
            if found is None:
                continue
            return math.floor(found) + inside_km / (inside_km + float(area.distance(here)) + 1e-9)
        inside_km = area.boundary.distance(here)
        found = contour.intensity + 0.5 * min(inside_km * area.length / (2 * area.area), 1.0)
    return found


def _holds(contour: Contour, latitude: float, longitude: float) -> bool:
    parts = (shapely.Polygon(outer, holes) for outer, *holes in contour.polygons)
    return any(shapely.intersects_xy(part, longitude, latitude) for part in parts)


def _around(ring: Sequence[tuple[float, float]], latitude: float, longitude: float) -> Floats:
    longitudes, latitudes = np.array(ring).T
    return np.column_stack(project_km(latitude, longitude, latitudes, longitudes))


def _grid(message: EventMessage, radius_km: float) -> Floats:
    """East and north. It is finest along the fault, and its edge is a circle's."""
    origin, rupture = message.origin, message.rupture
    length_km = rupture.length_km if rupture else radius_km / 15
    centre_km, strike, across_km = np.zeros(2), 0.0, max(length_km / 2, 4.0)
    along_km, side = across_km, PLAIN_GRID_SIDE if message.station_count < 10 else GRID_SIDE
    if rupture and rupture.line:
        latitudes, longitudes = np.array([(end.latitude, end.longitude) for end in rupture.line.ends]).T
        centre_km = np.mean(project_km(origin.latitude, origin.longitude, latitudes, longitudes), axis=1)
        strike, across_km = math.radians(rupture.line.strike_deg), max(length_km / 8, 4.0)
    steps = np.linspace(-1, 1, side)
    along, across = np.meshgrid(*(km * np.sinh(steps * math.asinh(radius_km / km)) for km in (along_km, across_km)))
    along, across = (
        one * np.sqrt(1 - (other / radius_km) ** 2 / 2.05) for one, other in ((along, across), (across, along))
    )
    sine, cosine = math.sin(strike), math.cos(strike)
    return np.array([centre_km[0] + along * sine + across * cosine, centre_km[1] + along * cosine - across * sine])


def _area(points: Sequence[Floats], offsets: Sequence[Integers]) -> shapely.Geometry:
    """Without its specks and pinholes."""
    if len(points) == 1 and len(offsets[0]) == 2:  # one ring, as most are
        return shapely.polygons(points[0])
    parts = [
        [shapely.Polygon(ring) for ring in np.split(each, at[1:-1].tolist())]
        for each, at in zip(points, offsets, strict=True)
    ]
    least_km2 = SMALLEST_PART * sum(outer.area for outer, *_ in parts)
    kept = [[ring.exterior for ring in rings if ring.area >= least_km2] for rings in parts]
    return shapely.MultiPolygon([(rings[0], rings[1:]) for rings in kept if rings])


def _on_the_globe(areas: Areas, latitude: float, longitude: float) -> Areas:
    """As RFC 7946 asks: valid, cut at the 180th meridian, and with outer rings anticlockwise."""

    def in_degrees(points_km: Floats) -> Floats:
        latitudes, longitudes = unproject_all(latitude, longitude, *points_km.T)
        return np.column_stack([longitude + (longitudes - longitude + 180) % 360 - 180, latitudes]).round(DEGREE_DIGITS)

    # Longitudes jump beyond a pole, so a thin wedge is taken out of an area that reaches there.
    pole_km = math.copysign(111.2 * (90 - abs(latitude)), latitude)
    if abs(pole_km) < 1.5 * MAX_RADIUS_KM:
        beyond_km = pole_km + math.copysign(3 * MAX_RADIUS_KM, latitude)
        wedge = shapely.LineString([(0, pole_km), (0, beyond_km)]).buffer(1.0, quad_segs=3)
        areas = shapely.segmentize(shapely.difference(areas, wedge), np.maximum(np.sqrt(shapely.area(areas)) / 6, 1.0))
    areas = shapely.transform(areas, in_degrees)
    west, _, east, _ = shapely.bounds(areas).T
    for index in np.flatnonzero(~shapely.is_valid(areas) | (west < -180) | (east > 180)):
        turned = [shapely.transform(areas[index].buffer(0), partial(np.add, (by, 0))) for by in (-360, 0, 360)]
        whole = shapely.union_all(shapely.intersection(turned, shapely.box(-180, -90, 180, 90)))
        areas[index] = shapely.set_precision(whole, 10.0**-DEGREE_DIGITS)
    return np.asarray(shapely.orient_polygons(areas))


def _coordinates(areas: Areas) -> list[list[list[list[tuple[float, float]]]]]:
    """Each as a GeoJSON MultiPolygon has them. What is no polygon has no rings, and is left out."""
    parts, area_of_part = shapely.get_parts(areas, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    points = iter(shapely.get_coordinates(rings).round(DEGREE_DIGITS).tolist())
    polygons: dict[int, list[list[tuple[float, float]]]] = {}
    for part, count in zip(part_of_ring.tolist(), shapely.get_num_coordinates(rings).tolist(), strict=True):
        polygons.setdefault(part, []).append(list(islice(points, count)))
    return [[each for part, each in polygons.items() if area_of_part[part] == area] for area in range(len(areas))]
