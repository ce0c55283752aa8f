"""What the stations around one have seen, for or against its on-site alert. Nothing waits for them."""

from enum import Enum, auto

import numpy as np

from eewd.core.times import SECOND_NS
from eewd.network.stations import Stations

REACH_KM, SAME_SITE_KM = 30.0, 0.1
WITNESSES = 2  # one neighbour may be deaf, or have a wrong clock
SLOWEST_P_KM_S, TRIGGER_DELAY_S = 3.5, 1.0
SHAKING_NS = 60 * SECOND_NS  # a station that picked this long ago may be too shaken to pick again
SAME_INSTANT_NS = SECOND_NS // 8  # as when a fault of power or telemetry hits them all
QUIET_SHARE = 1 / 200  # of the peak acceleration: a neighbour whose noise is under this could not miss the wave


class Testimony(Enum):
    NONE = auto()
    SHAKING = auto()
    QUIET = auto()


class Neighbours:
    def __init__(self, stations: Stations) -> None:
        self._stations = stations
        self._picked_ns: dict[int, int] = {}  # by row: the latest onset
        self._felt_ns: dict[int, int] = {}  # and the latest of shaking that grew until it could be felt

    def note_pick(self, channel_id: str, onset_ns: int) -> None:
        if (row := self._stations.row_of.get(channel_id)) is not None:
            self._picked_ns[row] = onset_ns

    def note_shaking(self, channel_id: str, onset_ns: int) -> None:
        if (row := self._stations.row_of.get(channel_id)) is not None:
            self._felt_ns[row] = onset_ns

    def testify(self, channel_id: str, onset_ns: int, pa_cm_s2: float) -> Testimony:
        stations, own = self._stations, self._stations.row_of.get(channel_id)
        if own is None:
            return Testimony.NONE
        place = stations.latitude.item(own), stations.longitude.item(own)
        rows = stations.watching(*place, REACH_KM, onset_ns - SHAKING_NS, but=np.array([own]))
        picked = shaking = quiet = 0
        for row, apart_km in zip(rows.tolist(), stations.offsets_km(*place, rows)[2].tolist(), strict=True):
            travel_ns = round((apart_km / SLOWEST_P_KM_S + TRIGGER_DELAY_S) * SECOND_NS)
            if self._picked_ns.get(row, 0) > onset_ns - SHAKING_NS:
                picked += 1
                apart_ns = abs(self._felt_ns.get(row, 0) - onset_ns)
                shaking += apart_km > SAME_SITE_KM and SAME_INSTANT_NS < apart_ns < SHAKING_NS
            elif stations.since_ns[row] < onset_ns - travel_ns and stations.until_ns[row] > onset_ns + travel_ns:
                quiet += stations.noise_cm_s2.item(row) < QUIET_SHARE * pa_cm_s2
        if quiet >= WITNESSES and quiet > picked:
            return Testimony.QUIET
        return Testimony.SHAKING if shaking >= WITNESSES else Testimony.NONE
