"""How far an event has got, judged by its stations' data. The clock only limits how long they are waited for."""

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.core.observations import FRAME_NS
from eewd.core.timeliness import STALL_NS
from eewd.core.times import SECOND_NS, to_ns
from eewd.network.event import Event
from eewd.network.location.locate import rows_of
from eewd.network.location.travel_times import Paths
from eewd.network.picks.arrivals import Arrivals
from eewd.network.picks.envelopes import Envelopes
from eewd.network.rupture.scaling import duration_s

READING_RANGE_KM = 250.0
NEAREST = 12
OVERRUNNING_MAGNITUDE = 4.0  # what follows a smaller earthquake is picked, and is an event of its own


def is_over(event: Event, arrivals: Arrivals, envelopes: Envelopes, now_ns: int) -> bool:
    """Whether every station that could add to the event has sent its whole wave train, or has stopped sending."""
    farthest_s = max(reading.s_s for reading in event.size.readings) if event.size else 0.0
    end_s = float(event.train_end_s(np.array([farthest_s]))[0])
    if event.age_s(now_ns) < end_s:
        return False
    return not (_awaits_station(event, end_s, now_ns) or _awaits_component(event, arrivals, envelopes, now_ns))


def overrun_s(event: Event, first_frame: int, peaks_cm_s2: Floats, paths: Paths, ends_ns: Integers) -> float:
    """How much later most stations had their peak than an earthquake of the event's size would give it."""
    frames = first_frame + np.arange(peaks_cm_s2.shape[1])
    heard = np.where(frames < ends_ns[:, None] // FRAME_NS, np.nan_to_num(peaks_cm_s2), 0)
    if not heard.size or event.history.magnitudes[-1] < OVERRUNNING_MAGNITUDE:
        return 0.0
    peaks_s = (frames[heard.argmax(axis=1)] * FRAME_NS - event.source.time_ns) / SECOND_NS - 1.3 * paths.s_s
    late_s = np.sort(peaks_s[:NEAREST])[::-1]
    return float(late_s[min(len(late_s) // 3 + 1, len(late_s) - 1)]) - duration_s(event.history.magnitudes[-1])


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
