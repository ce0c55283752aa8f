"""How hard an event will shake a place, and when."""

import math
from collections.abc import Sequence

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.geo import project_km
from eewd.core.messages import EventMessage, Isoseismal, Origin, Scale, Shaking, SiteShaking
from eewd.core.settings import EngineSettings, Site
from eewd.network.rupture.scaling import scaled_length_km
from eewd.shaking.intensity import GREATEST, mmi_of_pgv, on_scale, with_ranges

MAX_RADIUS_KM = 1000.0
MAX_WIDTH_KM = 20.0
CRUST_KM, CRUST_S_KM_S, MANTLE_S_KM_S = 35.0, 3.5, 4.5
VS30_M_S = 450.0  # stiff soil, for every site
PGV_SIGMA = 0.65  # of ln PGV at a known magnitude and distance
SIGMAS_IN_RANGE = 1.2816  # either side of the median, for 80%

_DISTANCES_KM = np.append(0, np.geomspace(1, MAX_RADIUS_KM, 63))
# Neither the rupture's strike nor the hypocentre's place on it is known: these ruptures are equally likely.
_ANGLES, _SHARES_AHEAD = (
    grid.ravel() for grid in np.meshgrid((np.arange(6) + 0.5) * math.pi / 12, (np.arange(4) + 0.5) / 4)
)
_ALONG, _ACROSS = np.cos(_ANGLES), np.sin(_ANGLES)


def with_shaking(message: EventMessage, settings: EngineSettings) -> EventMessage:
    if message.status == "cancel":
        return message.model_copy(update={"shaking": None})
    scale = settings.intensity_scale
    shaking = Shaking(scale=scale, radii=_radii(message, scale), sites=at_sites(message, settings.sites, scale))
    return message.model_copy(update={"shaking": shaking})


def at_sites(message: EventMessage, sites: Sequence[Site], scale: Scale) -> tuple[SiteShaking, ...]:
    if not sites:
        return ()
    origin = message.origin
    latitudes, longitudes = np.array([(site.latitude, site.longitude) for site in sites]).T
    epicentral_km = np.hypot(*project_km(origin.latitude, origin.longitude, latitudes, longitudes))
    ln_pgv, sigma = _ln_pgv_and_sigma(message, epicentral_km)
    mmi, low, high = mmi_of_pgv(np.exp([ln_pgv, ln_pgv - SIGMAS_IN_RANGE * sigma, ln_pgv + SIGMAS_IN_RANGE * sigma]))
    waits_s = s_travel_s(origin, epicentral_km) - (message.data_time - origin.time).total_seconds()
    return tuple(
        SiteShaking(name=site.name, intensity=intensity, seconds_to_s=round(wait_s, 1))
        for site, intensity, wait_s in zip(sites, with_ranges(mmi, low, high, scale), waits_s.tolist(), strict=True)
    )


def s_travel_s(origin: Origin, epicentral_km: Floats) -> Floats:
    """Along the straight ray. Far away a faint head wave comes earlier, but the shaking travels at this speed."""
    in_crust = CRUST_KM / max(origin.depth_km, CRUST_KM)
    return np.hypot(epicentral_km, origin.depth_km) * (in_crust / CRUST_S_KM_S + (1 - in_crust) / MANTLE_S_KM_S)


def _radii(message: EventMessage, scale: Scale) -> tuple[Isoseismal, ...]:
    ln_pgv = _ln_pgv(message, _DISTANCES_KM).mean(axis=1)
    intensities = on_scale(mmi_of_pgv(np.exp(ln_pgv)), scale)
    levels = range(2, math.floor(min(intensities[0], GREATEST)) + 1)
    radii_km = np.interp(levels, intensities[::-1], _DISTANCES_KM[::-1]).tolist()
    return tuple(Isoseismal(intensity=level, radius_km=round(radii_km[level - 2], 1)) for level in levels)


def _ln_pgv_and_sigma(message: EventMessage, epicentral_km: Floats) -> tuple[Floats, Floats]:
    """The relation's scatter, with what the unknown rupture, the magnitude's error and the epicentre's add."""
    ruptures = _ln_pgv(message, epicentral_km)
    ln_pgv = ruptures.mean(axis=1)
    by_magnitude = _ln_pgv(message, epicentral_km, message.magnitude.sigma).mean(axis=1) - ln_pgv
    error_km = message.origin.uncertainty_km / 1.794  # the 80% radius, as a standard error along one axis
    nearer, farther = _ln_pgv(message, np.maximum(epicentral_km + np.array([[-error_km], [error_km]]), 0)).mean(axis=2)
    return ln_pgv, np.sqrt(PGV_SIGMA**2 + ruptures.var(axis=1) + by_magnitude**2 + ((nearer - farther) / 2) ** 2)


def _ln_pgv(message: EventMessage, epicentral_km: Floats, larger_by: float = 0.0) -> Floats:
    """Boore, Stewart, Seyhan & Atkinson 2014, in cm/s. A new last axis runs over the possible ruptures."""
    magnitude = min(max(message.magnitude.value + larger_by, 0), 10)
    length_km = message.rupture.length_km if message.rupture else scaled_length_km(min(message.magnitude.value, 10))
    # The relation is for shallow ruptures and has a fixed depth of 5.3 km. A deeper one is farther from everywhere.
    depth_km = max(message.origin.depth_km - min(length_km, MAX_WIDTH_KM) / 2, 5.3)
    beyond_km = np.maximum(epicentral_km[..., None] * _ALONG - length_km * _SHARES_AHEAD, 0)
    distance_km = np.sqrt(beyond_km**2 + (epicentral_km[..., None] * _ACROSS) ** 2 + depth_km**2)
    excess = magnitude - 6.2
    source = 5.037 + (0.2252 * excess if excess > 0 else 1.073 * excess - 0.1536 * excess**2)
    path = (-1.243 + 0.1489 * (magnitude - 4.5)) * np.log(distance_km) - 0.00344 * (distance_km - 1)
    return np.asarray(source + path - 0.84 * math.log(VS30_M_S / 760))
