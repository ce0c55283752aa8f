"""What to ask for: a place, a window of time, and the channels that suit early warning."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from eewd.core.geo import EARTH_RADIUS_KM
from eewd.core.inventory import sensor_of, station_of
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ
from eewd.core.times import iso, to_datetime, to_ns
from eewd.ingest.metadata.codes import join_codes
from eewd.offline.fetch.client import DataCentre, TooLarge
from eewd.offline.fetch.replies import Element, parse_xml
from eewd.recording.event_file import CatalogueEntry

_BEFORE_S = 60.0
_AFTER_S = 120.0  # a great rupture
_SURFACE_WAVE_KM_S = 3.0
_INSTRUMENTS = ("HN", "HL", "HG", "EN", "CN", "BN", "HH", "EH", "BH", "SH")  # the preferred first
_ACCELEROMETERS = "NLG"

parse_stationxml = partial(parse_xml, "FDSNStationXML")


@dataclass(frozen=True)
class TimeSpan:
    start_ns: int
    end_ns: int

    @classmethod
    def around(cls, event: CatalogueEntry, radius_km: float) -> "TimeSpan":
        return cls(event.time_ns - to_ns(_BEFORE_S), event.time_ns + to_ns(_AFTER_S + radius_km / _SURFACE_WAVE_KM_S))

    def query(self) -> dict[str, str]:
        return {"starttime": fdsn_time(self.start_ns), "endtime": fdsn_time(self.end_ns)}

    def lines(self, channel_ids: Sequence[str]) -> list[str]:
        """The selection of a POST request."""
        times = self.query().values()
        return [" ".join([*(code or "--" for code in channel_id.split(".")), *times]) for channel_id in channel_ids]


def fdsn_time(time_ns: int) -> str:
    return iso(to_datetime(time_ns)).removesuffix("Z")


def circle(latitude: float, longitude: float, radius_km: float) -> dict[str, float]:
    return {
        "latitude": latitude,
        "longitude": longitude,
        "maxradius": round(math.degrees(radius_km / EARTH_RADIUS_KM), 4),
    }


def list_channels(centre: DataCentre, area: Mapping[str, object], window: TimeSpan) -> dict[str, float]:
    """Each one's depth in metres."""
    return dict(_listed(centre, {**area, **window.query()}, _INSTRUMENTS))


def choose_channels(depths_m: Mapping[str, float]) -> list[str]:
    """At each station, the components of one accelerometer and one seismometer, the nearest to the surface."""
    sensors: dict[str, dict[str, float]] = {}
    for channel_id, depth_m in depths_m.items():
        sensors.setdefault(sensor_of(channel_id), {})[channel_id] = depth_m
    chosen: dict[tuple[str, bool], str] = {}
    for sensor in sorted(sensors, key=lambda id_: (min(sensors[id_].values()), _INSTRUMENTS.index(id_[-2:]), id_)):
        chosen.setdefault((station_of(sensor), sensor[-1] in _ACCELEROMETERS), sensor)
    return sorted(channel_id for sensor in chosen.values() for channel_id in sensors[sensor])


def channel_elements(root: Element) -> Iterator[tuple[str, Element]]:
    for channel in root.iterfind("{*}Network/{*}Station/{*}Channel"):
        station = channel.getparent()
        network, name, code = (element.get("code", "") for element in (station.getparent(), station, channel))
        if channel_id := join_codes(network, name, channel.get("locationCode", ""), code):
            yield channel_id, channel


def _listed(centre: DataCentre, area: dict[str, object], instruments: Sequence[str]) -> Iterator[tuple[str, float]]:
    query = {**area, "level": "channel", "channel": ",".join(f"{code}?" for code in instruments)}
    try:
        root = centre.get("station", query, parse_stationxml)
    except TooLarge:
        if len(instruments) == 1:
            raise
        half = len(instruments) // 2
        yield from _listed(centre, area, instruments[:half])
        yield from _listed(centre, area, instruments[half:])
        return
    for channel_id, channel in channel_elements(root) if root is not None else ():
        rate_hz = _number(channel, "SampleRate")
        if channel_id.rpartition(".")[2][:-1] in instruments and (not rate_hz or MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ):
            yield channel_id, _number(channel, "Depth")


def _number(channel: Element, tag: str) -> float:
    try:
        return float(channel.findtext(f"{{*}}{tag}", ""))
    except ValueError:
        return 0.0
