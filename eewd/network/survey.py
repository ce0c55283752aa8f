"""What every station has recorded of an event, and the fault's line that follows from it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from eewd.core.arrays import Flags, Floats, Integers
from eewd.core.observations import FRAME_NS, PV_CM_S
from eewd.core.timeliness import MAX_DELAY_NS
from eewd.core.times import SECOND_NS
from eewd.network.detection import overlap
from eewd.network.event import Event
from eewd.network.location.locate import rows_of
from eewd.network.location.travel_times import Paths
from eewd.network.picks import motions
from eewd.network.picks.motions import Motions
from eewd.network.rupture import attenuation, rupture
from eewd.network.rupture.footprint import Footprint
from eewd.network.rupture.line import SourceEstimate
from eewd.network.rupture.peaks import StationPeaks
from eewd.network.sizing import EventSize

RECENT_FRAMES = 10
MIN_SNR = 2.0
LINGERS_S = 10.0
INDEPENDENT_SIGMA = 0.1  # the magnitude comes from the same waves
FELT_CM_S, NEWS_GROWTH = 1.0, 1.3
OFFSHORE_KM, OFFSHORE_MAGNITUDES, INTERFACE_DEPTH_KM = (40.0, 80.0), (6.8, 7.4), 30.0


def survey(event: Event, others: Sequence[Event], store: Motions, left_out: Collection[str], now_ns: int) -> None:
    """Gives the event its footprint, and its size the length and the line that the footprint shows."""
    if (size := event.size) is None:
        return
    sensors = _sensors(event, others, store, {*left_out, *event.wrong_gains})
    rows, origin_ns = store.stations[sensors], event.source.time_ns
    paths = event.rules.locator.paths(event.source, rows)
    firsts, stops = _frames(event, others, rows, paths)
    found = store.peaks(sensors, firsts, stops).T
    newest = store.newest[sensors]
    recent = store.peaks(sensors, np.maximum(firsts, newest + 1 - RECENT_FRAMES), stops).T
    current = (newest < stops) & (newest * FRAME_NS > now_ns - MAX_DELAY_NS)

    pga_cm_s2, pgv_cm_s, before_cm_s = motions.as_horizontal(found)
    s_frames, first, last = (
        (origin_ns + paths.s_s * SECOND_NS) / FRAME_NS,
        *found[[motions.FIRST_FRAME, motions.LAST_FRAME]],
    )
    at_least = (found[motions.AT_LEAST] > 0) | (first > s_frames) | (last - first >= found[motions.FRAME_COUNT])
    heard = (pga_cm_s2 > 0) & (pgv_cm_s > MIN_SNR * before_cm_s)
    at_least, pgv_cm_s = at_least | ~heard, pgv_cm_s * heard
    vertical_cm_s = np.maximum(found[motions.VERTICAL_CM_S] * heard, _p_velocities(size, rows))
    best = _best_of_each(
        rows, heard | (vertical_cm_s > 0), np.lexsort((-pgv_cm_s, found[motions.PGV_CM_S] == 0, at_least))
    )
    epicentre = event.source.latitude, event.source.longitude
    peaks = StationPeaks(
        event.rules.locator.stations.offsets_km(*epicentre, rows[best])[:2],
        np.log(np.maximum([pga_cm_s2[best], pgv_cm_s[best]], 1e-9)),
        (np.maximum(last, firsts) + 1 - s_frames)[best] * FRAME_NS / SECOND_NS,
        at_least[best],
    )

    depth_km = _depth_km(event, size)
    source = SourceEstimate(size.magnitude, INDEPENDENT_SIGMA, depth_km, event.source.uncertainty_km)
    # A message that is the first of its event, or its first alert, does not wait for the line.
    told = event.last_message is not None and event.last_message.alert == event.alert
    extent, lines = rupture.by_shaking(size.extent, source, peaks if told else None, epicentre)
    event.size = replace(size, extent=extent)
    news, told_cm_s = _news(event.footprint, rows[best], pgv_cm_s[best], len(event.rules.locator.stations.names))
    recent_cm_s = (motions.as_horizontal(recent)[attenuation.PGV] * current)[best]
    event.footprint = Footprint(
        source, lines, peaks, vertical_cm_s[best], recent_cm_s, rows[heard & current], told_cm_s, news
    )


def _sensors(event: Event, others: Sequence[Event], store: Motions, left_out: Collection[str]) -> Integers:
    rows, row_named = store.stations[: store.sensor_count], event.rules.locator.stations.row_named
    chosen = store.newest[: store.sensor_count] >= event.source.time_ns // FRAME_NS
    if left_out:
        chosen &= ~np.isin(rows, [row_named[name] for name in left_out if name in row_named])
    magnitude = event.history.magnitudes[-1]
    if any(each.history and each.history.magnitudes[-1] > magnitude for each in others[: others.index(event)]):
        chosen &= np.isin(rows, rows_of(event.picks))  # elsewhere, it is the larger event before it that shakes
    return chosen.nonzero()[0]


def _frames(event: Event, others: Sequence[Event], rows: Integers, paths: Paths) -> tuple[Integers, Integers]:
    """Where each station's record of the event begins and stops."""
    taken_s = overlap.takeover_s(event.rules.locator, event, others, rows, paths.hypocentral_km)
    times_s = np.array([paths.p_s - paths.tolerance_s, np.minimum(event.train_end_s(paths.s_s) + LINGERS_S, taken_s)])
    firsts, stops = (event.source.time_ns + (times_s * SECOND_NS).astype(np.int64)) // FRAME_NS
    return firsts, stops


def _p_velocities(size: EventSize, rows: Integers) -> Floats:
    """A pick that belongs to the event is believed at once, where a frame has to bear itself out first."""
    found = {
        reading.arrival.station: reading.arrival.rows.item(reading.p_steps - 1, PV_CM_S)
        for reading in size.readings
        if reading.arrival.glitch is False
    }
    return np.array([found.get(row, 0.0) for row in rows.tolist()])


def _best_of_each(rows: Integers, usable: Flags, by_merit: Integers) -> Integers:
    """One sensor for each station."""
    order = by_merit[usable[by_merit]]
    return order[np.unique(rows[order], return_index=True)[1]]


def _depth_km(event: Event, size: EventSize) -> float:
    """Picks from afar do not resolve a depth, and a great earthquake far from every station is mostly offshore."""
    nearest_km = min(reading.epicentral_km for reading in size.readings)
    offshore = np.interp(nearest_km, OFFSHORE_KM, (0, 1)) * np.interp(size.magnitude, OFFSHORE_MAGNITUDES, (0, 1))
    return event.source.depth_km + float(offshore) * max(INTERFACE_DEPTH_KM - event.source.depth_km, 0.0)


def _news(earlier: Footprint | None, rows: Integers, pgv_cm_s: Floats, station_count: int) -> tuple[bool, Floats]:
    told_cm_s = np.zeros(station_count)
    if earlier:
        told_cm_s[: len(earlier.told_cm_s)] = earlier.told_cm_s
    if news := bool((pgv_cm_s > np.maximum(NEWS_GROWTH * told_cm_s[rows], FELT_CM_S)).any()):
        told_cm_s[rows] = pgv_cm_s
    return news, told_cm_s
