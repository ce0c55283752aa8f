"""How far an event has got, judged by its stations' data. The clock only limits how long they are waited for."""

import numpy as np

from eewd.core.timeliness import STALL_NS
from eewd.core.times import SECOND_NS, to_ns
from eewd.network.event import Event
from eewd.network.location.locate import rows_of
from eewd.network.picks.arrivals import Arrivals
from eewd.network.picks.envelopes import Envelopes

READING_RANGE_KM = 250.0


def is_over(event: Event, arrivals: Arrivals, envelopes: Envelopes, now_ns: int) -> bool:
    """Whether every station that could add to the event has sent its whole wave train, or has stopped sending."""
    farthest_s = max(reading.s_s for reading in event.size.readings) if event.size else 0.0
    end_s = float(event.train_end_s(np.array([farthest_s]))[0])
    if event.age_s(now_ns) < end_s:
        return False
    return not (_awaits_station(event, end_s, now_ns) or _awaits_component(event, arrivals, envelopes, now_ns))


def _awaits_station(event: Event, end_s: float, now_ns: int) -> bool:
    locator, source = event.rules.locator, event.source
    rows = locator.stations.behind(source.time_ns + to_ns(end_s), now_ns)
    if not len(rows):
        return False
    paths = locator.paths(source, rows)
    reached_s = (locator.stations.until_ns[rows] - source.time_ns) / SECOND_NS
    may_pick = (
        (reached_s < paths.p_s + 2 * paths.tolerance_s)
        & (paths.p_s < end_s)
        & (paths.epicentral_km < READING_RANGE_KM)
        & (locator.detection(locator.level(source, event.picks), rows, paths) > 0)
    )
    return bool((may_pick | (np.isin(rows, rows_of(event.picks)) & (reached_s < event.train_end_s(paths.s_s)))).any())


def _awaits_component(event: Event, arrivals: Arrivals, envelopes: Envelopes, now_ns: int) -> bool:
    """Only verticals report how far they have come, and a station's other channels may lag behind."""
    stations, readings = event.rules.locator.stations, event.size.readings if event.size else ()
    ends_s = event.train_end_s(np.array([reading.s_s for reading in readings])).tolist()
    for reading, end_s in zip(readings, ends_s, strict=True):
        wanted_ns = min(event.source.time_ns + to_ns(end_s), stations.until_ns.item(reading.arrival.station))
        for arrival in arrivals.same_wave(reading.arrival):
            channel_id = arrival.pick.channel_id
            reached_ns = envelopes.reached_ns(channel_id, stations.component_count(channel_id, arrival.onset_ns))
            if reached_ns is not None and now_ns - STALL_NS < max(reached_ns, arrival.onset_ns) < wanted_ns - SECOND_NS:
                return True
    return False
