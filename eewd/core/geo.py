"""Distances on a spherical Earth."""

import math

import numpy as np

from eewd.core.arrays import Floats

EARTH_RADIUS_KM = 6371.0


def distance_km(latitude: float, longitude: float, other_latitude: float, other_longitude: float) -> float:
    one, other = direction(latitude, longitude), direction(other_latitude, other_longitude)
    chord, to_antipode = math.dist(one, other), math.dist(one, [-part for part in other])
    return 2 * EARTH_RADIUS_KM * math.atan2(chord, to_antipode)


def direction(latitude: float, longitude: float) -> tuple[float, float, float]:
    """The unit vector from the Earth's centre."""
    up, around = math.radians(latitude), math.radians(longitude)
    return math.cos(up) * math.cos(around), math.cos(up) * math.sin(around), math.sin(up)


def project_km(latitude: float, longitude: float, latitudes: Floats, longitudes: Floats) -> tuple[Floats, Floats]:
    """East and north of a centre, azimuthal equidistant: true across the date line and at the poles."""
    centre, points, across = math.radians(latitude), np.radians(latitudes), np.radians(longitudes - longitude)
    east = np.cos(points) * np.sin(across)
    north = math.cos(centre) * np.sin(points) - math.sin(centre) * np.cos(points) * np.cos(across)
    up = math.sin(centre) * np.sin(points) + math.cos(centre) * np.cos(points) * np.cos(across)
    arc_km, azimuth = EARTH_RADIUS_KM * np.arctan2(np.hypot(east, north), up), np.arctan2(east, north)
    return arc_km * np.sin(azimuth), arc_km * np.cos(azimuth)


def unproject(latitude: float, longitude: float, east_km: float, north_km: float) -> tuple[float, float]:
    """The latitude and longitude of a point of `project_km`."""
    centre, azimuth = math.radians(latitude), math.atan2(east_km, north_km)
    arc = math.hypot(east_km, north_km) / EARTH_RADIUS_KM
    sine = math.sin(centre) * math.cos(arc) + math.cos(centre) * math.sin(arc) * math.cos(azimuth)
    across = math.atan2(math.sin(azimuth) * math.sin(arc) * math.cos(centre), math.cos(arc) - math.sin(centre) * sine)
    return math.degrees(math.asin(max(-1.0, min(1.0, sine)))), (longitude + math.degrees(across) + 180) % 360 - 180


def unproject_all(latitude: float, longitude: float, easts_km: Floats, norths_km: Floats) -> tuple[Floats, Floats]:
    """As `unproject`, of many points."""
    centre, azimuths = math.radians(latitude), np.arctan2(easts_km, norths_km)
    arcs = np.hypot(easts_km, norths_km) / EARTH_RADIUS_KM
    up, north = np.cos(arcs), np.sin(arcs) * np.cos(azimuths)
    across = np.arctan2(np.sin(arcs) * np.sin(azimuths), math.cos(centre) * up - math.sin(centre) * north)
    sines = (math.sin(centre) * up + math.cos(centre) * north).clip(-1, 1)
    return np.degrees(np.arcsin(sines)), (longitude + np.degrees(across) + 180) % 360 - 180
