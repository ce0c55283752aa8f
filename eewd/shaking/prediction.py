"""How hard an event will shake a place, and when."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from pydantic import TypeAdapter

from eewd.core.arrays import Floats
from eewd.core.geo import project_km
from eewd.core.messages import EventMessage, Isoseismal, Origin, Scale, Shaking, SiteShaking
from eewd.core.settings import EngineSettings, Site
from eewd.network.rupture import attenuation
from eewd.network.rupture.scaling import scaled_length_km
from eewd.shaking.contours import MAX_RADIUS_KM, WEAKEST, contours_of
from eewd.shaking.intensity import GREATEST, mmi_of_pgv, on_scale, with_ranges

CRUST_KM, CRUST_S_KM_S, MANTLE_S_KM_S = 35.0, 3.5, 4.5
PGV_SIGMA = 0.65  # of ln PGV at a known magnitude and distance
SIGMAS_IN_RANGE = 1.2816  # either side of the median, for 80%

_SITES = TypeAdapter(tuple[SiteShaking, ...])  # twice as quick as one at a time
_DISTANCES_KM = np.append(0, np.geomspace(1, 20_100, 127))
# Where neither the rupture's strike nor the hypocentre's place on it is known, these ruptures are equally likely.
_ANGLES, _SHARES_AHEAD = (
    grid.ravel() for grid in np.meshgrid((np.arange(6) + 0.5) * math.pi / 12, (np.arange(4) + 0.5) / 4)
)
_ALONG_KM, _ACROSS_KM = _DISTANCES_KM[:, None] * np.cos(_ANGLES), _DISTANCES_KM[:, None] * np.sin(_ANGLES)


class Prediction(Protocol):
    """Of ln peak velocity in cm/s, on stiff soil. Places are a row east and a row north of the epicentre."""

    def ln_pgv(self, places_km: Floats) -> Floats: ...

    def with_sigma(self, places_km: Floats) -> tuple[Floats, Floats]: ...


class RadialPrediction:
    """From a message's origin, magnitude and length alone, and so alike in every direction."""

    def __init__(self, message: EventMessage, depth_km: float) -> None:
        magnitude, error_km = message.magnitude, message.origin.uncertainty_km / 1.794  # from its 80% radius
        away_km = np.hypot(np.maximum(_ALONG_KM - length_km(message) * _SHARES_AHEAD, 0), _ACROSS_KM)
        likeliest, larger = (
            attenuation.ln_peaks(value, depth_km, _DISTANCES_KM)[attenuation.PGV]
            for value in (magnitude.value, magnitude.value + magnitude.sigma)
        )
        ruptures = np.interp(away_km, _DISTANCES_KM, likeliest)
        self._mean, self._variance = ruptures.mean(axis=1), ruptures.var(axis=1)
        nearer, farther = (np.interp(_DISTANCES_KM + km, _DISTANCES_KM, self._mean) for km in (-error_km, error_km))
        self._by_source = (
            np.interp(away_km[:, 0], _DISTANCES_KM, larger - likeliest) ** 2 + ((nearer - farther) / 2) ** 2
        )

    def ln_pgv(self, places_km: Floats) -> Floats:
        return self.by_rupture(np.hypot(*places_km))[0]

    def with_sigma(self, places_km: Floats) -> tuple[Floats, Floats]:
        ln_pgv, variance = self.by_rupture(epicentral_km := np.hypot(*places_km))
        return ln_pgv, np.sqrt(PGV_SIGMA**2 + variance + self.by_source(epicentral_km))

    def by_rupture(self, epicentral_km: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance over the possible ruptures."""
        return np.interp(epicentral_km, _DISTANCES_KM, self._mean), np.interp(
            epicentral_km, _DISTANCES_KM, self._variance
        )

    def by_source(self, epicentral_km: Floats) -> Floats:
        """The variance that the errors of the magnitude and the epicentre add."""
        return np.asarray(np.interp(epicentral_km, _DISTANCES_KM, self._by_source))

    def radii(self, scale: Scale) -> tuple[Isoseismal, ...]:
        intensities = on_scale(mmi_of_pgv(np.exp(self._mean)), scale)
        levels = range(WEAKEST, math.floor(min(intensities[0], GREATEST)) + 1)
        radii_km = np.interp(levels, intensities[::-1], _DISTANCES_KM[::-1]).clip(max=MAX_RADIUS_KM).round(1).tolist()
        return tuple(Isoseismal(intensity=level, radius_km=km) for level, km in zip(levels, radii_km, strict=True))


def with_shaking(message: EventMessage, settings: EngineSettings, field: Prediction | None = None) -> EventMessage:
    """Without a `field`, from the message alone."""
    if message.status == "cancel":
        return message.model_copy(update={"shaking": None})
    scale, radial = settings.intensity_scale, RadialPrediction(message, message.origin.depth_km)
    prediction, radii = field or radial, radial.radii(scale)

    def intensity_at(places_km: Floats) -> Floats:
        return on_scale(mmi_of_pgv(np.exp(prediction.ln_pgv(places_km))), scale)

    contours = contours_of(message, intensity_at, radii[0].radius_km if radii else 0.0)
    sites = at_sites(message, settings.sites, scale, prediction)
    return message.model_copy(update={"shaking": Shaking(scale=scale, radii=radii, contours=contours, sites=sites)})


def at_sites(
    message: EventMessage, sites: Sequence[Site], scale: Scale, prediction: Prediction | None = None
) -> tuple[SiteShaking, ...]:
    if not sites:
        return ()
    origin = message.origin
    latitudes, longitudes, vs30_m_s = np.array([(site.latitude, site.longitude, site.vs30) for site in sites]).T
    places_km = np.array(project_km(origin.latitude, origin.longitude, latitudes, longitudes))
    ln_pgv, sigma = (prediction or RadialPrediction(message, origin.depth_km)).with_sigma(places_km)
    ln_pgv = ln_pgv + attenuation.ln_amplification(vs30_m_s)[attenuation.PGV]
    mmi, low, high = mmi_of_pgv(np.exp([ln_pgv, ln_pgv - SIGMAS_IN_RANGE * sigma, ln_pgv + SIGMAS_IN_RANGE * sigma]))
    waits_s = s_travel_s(origin, np.hypot(*places_km)) - (message.data_time - origin.time).total_seconds()
    rows = zip(sites, with_ranges(mmi, low, high, scale), waits_s.round(1).tolist(), strict=True)
    return _SITES.validate_python([{"name": site.name, "intensity": each, "seconds_to_s": s} for site, each, s in rows])


def length_km(message: EventMessage) -> float:
    return message.rupture.length_km if message.rupture else scaled_length_km(min(message.magnitude.value, 10))


def s_travel_s(origin: Origin, epicentral_km: Floats) -> Floats:
    """Along the straight ray. Far away a faint head wave comes earlier, but the shaking travels at this speed."""
    in_crust = CRUST_KM / max(origin.depth_km, CRUST_KM)
    return np.hypot(epicentral_km, origin.depth_km) * (in_crust / CRUST_S_KM_S + (1 - in_crust) / MANTLE_S_KM_S)
