"""The stations, the sites and the map: what a page loads once. And each station's health, which it loads often."""

import numpy as np

from eewd.config.model import Config
from eewd.core.arrays import Floats
from eewd.core.errors import InputError
from eewd.core.messages import Origin
from eewd.core.times import SECOND_NS, to_datetime
from eewd.dashboard.caption import Caption
from eewd.dashboard.readouts.recorded import recorded_intensities
from eewd.dashboard.readouts.traces import running_channels
from eewd.engine import Engine
from eewd.geography.land import borders_within, land_within
from eewd.geography.towns import towns_around
from eewd.network.location.travel_times import DEPTHS_KM, TravelTimes
from eewd.shaking.prediction import s_travel_s

_NEAR_DEGREES, _MARGIN_DEGREES = 1.5, 9.0
_LEAST_REACH_DEGREES = 0.2
_SHAKING_NS = 30 * SECOND_NS
_FRONT_KM = np.array([0.0, 2, 5, 10, 15, 20, 30, 45, 60, 80, 100, 130, 160, 200, 300, 600, 1000])
_SILENT, _LIVE, _LEFT_OUT = b"-+!"


class Scene:
    """Quick to make on the event loop. `describe` is slow, and safe in a thread."""

    def __init__(self, engine: Engine, config: Config) -> None:
        stations = engine.network.stations
        self._row_of, self._config = stations.row_of, config
        self._names = list(stations.names)
        self._latitudes, self._longitudes = stations.latitude.copy(), stations.longitude.copy()
        self._rows, self._inventory = stations.row_named, engine.inventory
        self.running_channels = running_channels(engine)

    def fits(self, engine: Engine, config: Config) -> bool:
        """False once the metadata or the config have been reloaded."""
        return engine.network.stations.row_of is self._row_of and config is self._config

    def describe(self, caption: Caption) -> dict[str, object]:
        centre = _centre(self._longitudes)
        longitudes = (self._longitudes - centre + 180) % 360 - 180 + centre
        (west, east), (south, north) = _span(longitudes), _span(self._latitudes)
        box = west - _NEAR_DEGREES, east + _NEAR_DEGREES, south - _NEAR_DEGREES, north + _NEAR_DEGREES
        reach = max(east - west, north - south, _LEAST_REACH_DEGREES)
        # Rows outlast the stations that a reload removes.
        listed = set(self._row_of.values())
        return {
            "caption": caption,
            "centre_longitude": centre,
            "land": land_within(*box, _MARGIN_DEGREES).round(3).tolist(),
            "borders": borders_within(*box, _MARGIN_DEGREES).round(3).tolist(),
            "towns": towns_around((south + north) / 2, (west + east) / 2, reach, max(reach, _MARGIN_DEGREES)),
            "stations": [
                {"row": row, "name": name, "latitude": round(latitude, 4), "longitude": round(longitude, 4)}
                for row, (name, latitude, longitude) in enumerate(
                    zip(self._names, self._latitudes.tolist(), longitudes.tolist(), strict=True)
                )
                if row in listed
            ],
            "doubts": [
                {"outcome": doubt.outcome, "text": doubt.reason}
                for doubt in self._inventory.doubts
                if doubt.station not in self._inventory.unable_to_pick
            ],
            "sites": self._config.sites,
            "alert_magnitude": self._config.alert_magnitude,
            "min_stations": self._config.min_stations,
            "onsite_intensity": self._config.onsite_intensity,
            "scale": self._config.intensity_scale,
            "is_small": bool(self.running_channels),
            "travel": _travel(self._config),
        }

    def health(self, engine: Engine, now_ns: int) -> dict[str, object]:
        """`states` has one character for each row, and `recorded` the intensities of the last half minute."""
        states, suspects = np.full(len(self._names), _SILENT, np.uint8), engine.suspect_stations
        states[engine.network.stations.live(now_ns)] = _LIVE
        states[[self._rows[name] for name in suspects if name in self._rows]] = _LEFT_OUT
        return {
            "states": states.tobytes().decode(),
            "left_out": suspects,
            "faults": engine.channel_faults,
            "recorded": recorded_intensities(engine, self._config.intensity_scale, now_ns - _SHAKING_NS, now_ns),
        }


def _travel(config: Config) -> dict[str, object] | None:
    try:
        crust = config.load_profile().crust
    except InputError:  # its file has gone since the daemon read it
        return None
    times = TravelTimes(crust.layers, crust.vp_vs)
    return {
        "distances_km": _FRONT_KM.tolist(),
        "depths_km": DEPTHS_KM.tolist(),
        "p_s": [times.p_s(_FRONT_KM, depth_km).round(2).tolist() for depth_km in DEPTHS_KM],
        "s_s": [_counted_s_s(depth_km).round(2).tolist() for depth_km in DEPTHS_KM],
    }


def _counted_s_s(depth_km: float) -> Floats:
    """As the countdowns have it, so that the ring reaches a site when its countdown ends."""
    anywhere = Origin(time=to_datetime(0), latitude=0, longitude=0, depth_km=depth_km, uncertainty_km=0)
    return s_travel_s(anywhere, _FRONT_KM)


def _centre(longitudes: Floats) -> float:
    """Right across the date line too."""
    return float(np.angle(np.exp(1j * np.radians(longitudes)).sum(), deg=True))


def _span(degrees: Floats) -> tuple[float, float]:
    return (float(degrees.min()), float(degrees.max())) if len(degrees) else (0.0, 0.0)
