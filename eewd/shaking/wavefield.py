"""Strong shaking at two neighbouring stations warns the places around them (after JMA's PLUM).

It needs no pick and no source. An alert's own field does the same for its stations, so they are left to it.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.compiled import compiled
from eewd.core.geo import EARTH_RADIUS_KM, direction
from eewd.core.observations import FRAME_NS
from eewd.core.settings import EngineSettings
from eewd.core.timeliness import MAX_DELAY_NS
from eewd.core.times import SECOND_NS
from eewd.network.event import Event
from eewd.network.picks.motions import Motions, as_horizontal
from eewd.network.rupture import attenuation
from eewd.network.stations import Stations
from eewd.shaking.intensity import intensity_rows, mmi_of_pgv

STRONG_CM_S = 3.0  # intensity 4.5
STRONG_CM_S2 = 27.0  # intensity 4; velocity without it is a distant earthquake, or an offset amid weak shaking
NEIGHBOURS_KM = (0.2, 45.0)  # nearer sensors may share a building, and whatever shakes it
ABOVE_NEIGHBOUR = 1.65  # no station counts for more than this many times its most shaken neighbour
REACH_KM, DECAY_KM = 30.0, 60.0
PGV_SPREAD = 0.9  # of ln velocity, either side, for 80%
RECENT_FRAMES, WITNESSED_FRAMES = 30, 100
LASTS_S = 5.0
EVERY_NS, AGAIN_NS = SECOND_NS // 10, SECOND_NS


class Wavefield:
    def __init__(self, motions: Motions, stations: Stations, settings: EngineSettings) -> None:
        self._motions, self._stations = motions, stations
        self._loud_count = self._loud_ns = self._looked_ns = 0
        self.use(settings)

    def use(self, settings: EngineSettings) -> None:
        self._scale, sites = settings.intensity_scale, settings.sites
        self._sites_km = EARTH_RADIUS_KM * np.array([direction(site.latitude, site.longitude) for site in sites])
        self._ln_ground = attenuation.ln_amplification(np.array([site.vs30 for site in sites]))[attenuation.PGV]

    def is_due(self, now_ns: int) -> bool:
        if self._motions.loud_count != self._loud_count:
            return now_ns - self._looked_ns >= EVERY_NS
        return now_ns - self._loud_ns < RECENT_FRAMES * FRAME_NS and now_ns - self._looked_ns >= AGAIN_NS

    def at_sites(self, events: Sequence[Event], left_out: Collection[str], now_ns: int) -> Floats:
        """Three rows: each site's intensity and the ends of its range, NaN where it expects nothing."""
        motions, row_named = self._motions, self._stations.row_named
        if motions.loud_count != self._loud_count:
            self._loud_count, self._loud_ns = motions.loud_count, now_ns
        self._looked_ns, count = now_ns, motions.sensor_count
        sensors = np.flatnonzero(motions.newest[:count] * FRAME_NS > now_ns - MAX_DELAY_NS)
        sensors = sensors[~np.isin(motions.stations[sensors], [row_named.get(name, -1) for name in left_out])]
        rows, stops = motions.stations[sensors], motions.newest[sensors] + 1
        recent_cm_s2, recent_cm_s, _ = as_horizontal(motions.peaks(sensors, stops - RECENT_FRAMES, stops).T)
        recent_cm_s[recent_cm_s2 < STRONG_CM_S2] = 0
        for event in events:
            if event.alert and not event.closed and event.footprint:
                recent_cm_s[np.isin(rows, event.footprint.shaking_rows)] = 0
        if recent_cm_s.max(initial=0) < STRONG_CM_S:
            return np.full((3, len(self._sites_km)), np.nan)
        witnessed_cm_s = as_horizontal(motions.peaks(sensors, stops - WITNESSED_FRAMES, stops).T)[attenuation.PGV]
        places_km = EARTH_RADIUS_KM * self._stations.directions[rows]
        strong_cm_s = borne_out(places_km, recent_cm_s, witnessed_cm_s)
        ln_pgv = spread(places_km, strong_cm_s, self._sites_km, DECAY_KM) + self._ln_ground
        ranges = np.where(np.isfinite(ln_pgv), ln_pgv, np.nan) + np.array([[0], [-PGV_SPREAD], [PGV_SPREAD]])
        return intensity_rows(mmi_of_pgv(np.exp(ranges)), self._scale)


@compiled
def borne_out(places_km: Floats, recent_cm_s: Floats, witnessed_cm_s: Floats) -> Floats:
    """Each station's recent velocity, as far as a neighbour has seen the like; 0 where that is not strong."""
    found = np.zeros(len(places_km))
    for station in np.flatnonzero(recent_cm_s >= STRONG_CM_S):
        most_cm_s = 0.0
        for other in range(len(places_km)):
            if witnessed_cm_s[other] > most_cm_s:
                square_km2 = _square_km2(places_km, int(station), places_km, other)
                if NEIGHBOURS_KM[0] ** 2 < square_km2 < NEIGHBOURS_KM[1] ** 2:
                    most_cm_s = witnessed_cm_s[other]
        if ABOVE_NEIGHBOUR * most_cm_s >= STRONG_CM_S:
            found[station] = min(recent_cm_s[station], ABOVE_NEIGHBOUR * most_cm_s)
    return found


@compiled
def spread(stations_km: Floats, strong_cm_s: Floats, places_km: Floats, decay_km: float) -> Floats:
    """The ln velocity that the stations within reach bring to each place; minus infinity where there is none."""
    found = np.full(len(places_km), -np.inf)
    order = places_km[:, 0].argsort()
    firsts_km = places_km[order, 0]
    for station in np.flatnonzero(strong_cm_s):
        ln_pgv, first_km = math.log(strong_cm_s[station]), stations_km[station, 0]
        for place in order[
            np.searchsorted(firsts_km, first_km - REACH_KM) : np.searchsorted(firsts_km, first_km + REACH_KM)
        ]:
            square_km2 = _square_km2(stations_km, int(station), places_km, place)
            if square_km2 < REACH_KM**2:
                found[place] = max(found[place], ln_pgv - math.sqrt(square_km2) / decay_km)
    return found


@compiled
def _square_km2(places_km: Floats, place: int, others_km: Floats, other: int) -> float:
    """A place is a row of three coordinates."""
    x, y = places_km[place, 0] - others_km[other, 0], places_km[place, 1] - others_km[other, 1]
    return float(x * x + y * y + (places_km[place, 2] - others_km[other, 2]) ** 2)
