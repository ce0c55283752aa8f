"""A drill's messages, in the order of a real earthquake's: on-site alerts, the wavefield, the event, and the end."""

import secrets
import statistics
from datetime import timedelta

import numpy as np

from eewd.core.geo import distance_km
from eewd.core.inventory import station_of
from eewd.core.messages import EventMessage, Magnitude, OnsiteMessage, Origin, SiteMessage, Status
from eewd.core.settings import Site
from eewd.core.times import SECOND_NS, to_datetime
from eewd.geography.towns import place_name
from eewd.network.event import VALID_FOR
from eewd.service.setup import Setup
from eewd.shaking import onsite, wavefield
from eewd.shaking.prediction import at_sites, with_shaking
from eewd.shaking.site_warnings import ONSITE_REACH_KM, SiteWarnings

ORIGIN_AGO_NS = 3 * SECOND_NS  # the event comes 2 s later, which is about what a dense network takes
DEPTH_KM = 10.0
P_WINDOW_S, PD_CM, TAU_C_S = 1.0, 0.5, 1.0

Messages = list[EventMessage | OnsiteMessage | SiteMessage]


class Script:
    """Each step returns its own messages, and those of the sites' warnings, which the daemon's rules make."""

    def __init__(self, setup: Setup, magnitude: float, epicentre: tuple[float, float] | None, now_ns: int) -> None:
        self._config, self._sites = setup.config, SiteWarnings("drill", setup.config)
        channels = [each for each in setup.inventory.channels if each.channel_id in setup.channel_ids]
        self._stations = {station_of(each.channel_id): (each.latitude, each.longitude) for each in channels}
        # Values that stations have, since a mean of longitudes fails across 180°.
        latitudes, longitudes = zip(*self._stations.values(), strict=True)
        self._epicentre: tuple[float, float] = epicentre or (
            statistics.median_low(latitudes),
            statistics.median_low(longitudes),
        )
        self._event = _first_message(magnitude, self._epicentre, now_ns)

    def onsite(self, now_ns: int) -> Messages:
        """From the stations nearest to the epicentre and to each site, if it shakes them enough."""
        config, now, messages = self._config, to_datetime(now_ns), Messages()
        beside_sites = (self._nearest((site.latitude, site.longitude), ONSITE_REACH_KM) for site in config.sites)
        for station in filter(None, dict.fromkeys([self._nearest(self._epicentre), *beside_sites])):
            latitude, longitude = self._stations[station]
            place = Site(name=station, latitude=latitude, longitude=(longitude + 180) % 360 - 180)
            (there,) = at_sites(self._event, [place], config.intensity_scale)
            if there.intensity.value >= config.onsite_intensity:
                alert = OnsiteMessage(
                    mode="drill",
                    station=station,
                    data_time=now,
                    sent=now,
                    expires=now + onsite.VALID_FOR,
                    p_time=now - timedelta(seconds=P_WINDOW_S),
                    window_s=P_WINDOW_S,
                    pd_cm=PD_CM,
                    tau_c_s=TAU_C_S,
                    scale=config.intensity_scale,
                    intensity=there.intensity,
                )
                self._sites.hear_onsite(alert, latitude, longitude)
                messages.append(alert)
        return messages + self._warnings(now_ns)

    def wavefield(self, now_ns: int) -> Messages:
        """For the sites that shaking at the epicentre would warn."""
        sites, rows = self._config.sites, []
        for site, there in zip(sites, at_sites(self._event, sites, self._config.intensity_scale), strict=True):
            is_near = distance_km(site.latitude, site.longitude, *self._epicentre) < wavefield.REACH_KM
            rows.append((there.intensity.value, there.intensity.low, there.intensity.high) if is_near else [np.nan] * 3)
        self._sites.hear_wavefield(np.array(rows).reshape(-1, 3).T, wavefield.LASTS_S, now_ns)
        return self._warnings(now_ns)

    def estimate(self, now_ns: int) -> Messages:
        self._sites.hear_event(message := self._restated("update", now_ns))
        return [message, *self._warnings(now_ns)]

    def end(self, now_ns: int) -> Messages:
        self._sites.finish(now_ns)
        return [self._restated("final", now_ns), *self._sites.take()]

    def _restated(self, status: Status, now_ns: int) -> EventMessage:
        now = to_datetime(now_ns)
        news = {"status": status, "data_time": now, "sent": now, "expires": now + VALID_FOR}
        return with_shaking(self._event.model_copy(update=news), self._config)

    def _warnings(self, now_ns: int) -> Messages:
        self._sites.advance(now_ns)
        return [*self._sites.take()]

    def _nearest(self, place: tuple[float, float], within_km: float = np.inf) -> str | None:
        away_km, station = min((distance_km(*place, *there), name) for name, there in self._stations.items())
        return station if away_km <= within_km else None


def _first_message(magnitude: float, epicentre: tuple[float, float], now_ns: int) -> EventMessage:
    now, origin_time = to_datetime(now_ns), to_datetime(now_ns - ORIGIN_AGO_NS)
    return EventMessage(
        mode="drill",
        event_id=f"drill-{now:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}",
        sequence=1,
        status="new",
        alert=True,
        data_time=now,
        sent=now,
        expires=now + VALID_FOR,
        origin=Origin(
            time=origin_time, latitude=epicentre[0], longitude=epicentre[1], depth_km=DEPTH_KM, uncertainty_km=5
        ),
        place=place_name(*epicentre),
        magnitude=Magnitude(value=magnitude, sigma=0.3, lower_bound=False, estimates={}),
        rupture=None,
        station_count=0,
        reason=None,
    )
