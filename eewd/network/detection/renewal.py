"""Shaking that rises again at an event's stations, each at the same lag after its own P or S wave.

That is another earthquake near the same place, whether or not any picker fired under the first one's waves.
"""

from statistics import median_low
from typing import NamedTuple

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.core.compiled import compiled
from eewd.core.observations import FRAME_NS, FRAMES_PER_S
from eewd.network.event import Event
from eewd.network.location.locate import rows_of
from eewd.network.picks.arrivals import Arrival, Arrivals
from eewd.network.picks.envelopes import Envelopes
from eewd.network.rupture.scaling import duration_s

WATCHED_STATIONS = 12
LEAST_LAG, BEFORE, AFTER = 5 * FRAMES_PER_S, 4 * FRAMES_PER_S, 4 * FRAMES_PER_S
SLOW_AFTER = 25 * FRAMES_PER_S  # a great earthquake takes this long to rise out of a coda
S_EARLY, S_LATE = 1 * FRAMES_PER_S, 2 * FRAMES_PER_S
RISE = 2.5  # the peak after, over the peak before
LIKE_P, LIKE_S = 0.5, 0.4  # of the event's own wave. Weaker aftershocks are left to the pickers.
STEEP_SHARE, STEEPEST_SHARE = 0.55, 0.68  # of the vector that is vertical: P has more, and S less
AGREEING_SHARE = 0.6
LARGER, LEAST_LARGER = 1.5, 3  # times the event's own P, and at how many stations
FADED_SHARE = 0.25
SLOW_MAGNITUDE = 5.3  # a smaller event's coda is too short to hide a slow rise
_UNHEARD, _CALM = -2, -1
_P, _S, _SLOW_S = range(3)


class Renewal(NamedTuple):
    lag_ns: int
    rises: list[tuple[Arrival, int]]  # the event's pick at each station that rose, and when it rose
    by_p: bool
    unsure: bool  # of the lag: the rise was slow, or came at most stations with the event's own S
    faded: bool  # the event's own shaking had died down first


def find_renewal(event: Event, arrivals: Arrivals, envelopes: Envelopes, until_ns: int) -> Renewal | None:
    """The first one beyond `event.renewed_ns`."""
    picks = [arrival for arrival in event.picks if not arrival.glitch][:WATCHED_STATIONS]
    least = event.rules.settings.min_stations
    if len(picks) < least:
        return None
    paths, first = event.rules.locator.paths(event.source, rows_of(picks)), picks[0].onset_ns // FRAME_NS
    verticals = [[each.pick.channel_id for each in arrivals.same_wave(arrival)] for arrival in picks]
    vertical, vector = envelopes.accelerations(verticals, first, until_ns // FRAME_NS + 1)
    p_frames = np.array([arrival.onset_ns // FRAME_NS - first for arrival in picks])
    s_frames = p_frames + ((paths.s_s - paths.p_s) * FRAMES_PER_S).astype(np.int64)
    s_lengths = ((0.3 * paths.s_s + duration_s(event.history.magnitudes[-1]) + 1) * FRAMES_PER_S).astype(np.int64)
    rose = np.zeros(len(picks), np.int64)
    from_lag = max(LEAST_LAG, event.renewed_ns // FRAME_NS + AFTER)
    vertical, vector = vertical.copy(), vector.copy()
    for phase in (_P, _S, _SLOW_S) if event.history.magnitudes[-1] >= SLOW_MAGNITUDE else (_P, _S):
        if clear_of_s := _scan(phase, vertical, vector, p_frames, s_frames, s_lengths, from_lag, least, rose):
            (risen,) = (rose >= 0).nonzero()
            lag = median_low((rose - (p_frames if phase == _P else s_frames))[risen].tolist())
            rises = [(picks[row], (first + rose.item(row)) * FRAME_NS) for row in risen.tolist()]
            faded = median_low(_lull(vector[row], rose.item(row)) for row in risen.tolist()) < FADED_SHARE
            unsure = phase == _SLOW_S or clear_of_s < len(risen) / 2
            return Renewal(max(lag, from_lag) * FRAME_NS, rises, phase == _P, unsure, faded)
    return None


def _lull(vector: Floats, frame: int) -> float:
    """The shaking just before a frame, as a share of its peak so far."""
    peaks = np.nan_to_num(vector[:frame])
    return float(peaks[-BEFORE:].max() / (peaks.max() + 1e-12))


@compiled
def _scan(
    phase: int,
    vertical: Floats,
    vector: Floats,
    p_frames: Integers,
    s_frames: Integers,
    s_lengths: Integers,
    from_lag: int,
    least: int,
    rose: Integers,
) -> int:
    """Zero unless enough stations rose at one lag, and then how many did so clear of the event's own S.

    Writes the frame in which each `rose`.
    """
    own_peaks = np.zeros(len(rose))
    for row in range(len(rose)):
        for frame in range(min(s_frames[row] + s_lengths[row], vector.shape[1])):
            own_peaks[row] = np.fmax(own_peaks[row], vector[row, frame])
    for lag in range(from_lag, vertical.shape[1]):
        risen = heard = clear_of_s = larger = 0
        for row in range(len(rose)):
            p_frame, s_frame = p_frames[row], s_frames[row]
            if phase == _P:
                rose[row] = _p_rise(vertical[row], vector[row], p_frame + lag, p_frame, s_frame, s_lengths[row])
            elif lag <= s_lengths[row]:
                rose[row] = _CALM
            elif phase == _S:
                rose[row] = _s_rise(vector[row], s_frame + lag, AFTER, LIKE_S * own_peaks[row])
            else:
                rose[row] = _s_rise(vector[row], s_frame + lag, SLOW_AFTER, own_peaks[row])
            risen, heard = risen + (rose[row] >= 0), heard + (rose[row] != _UNHEARD)
            if rose[row] >= 0 and (phase != _P or not _is_s_onset(rose[row], rose[row], p_frame, s_frame)):
                clear_of_s += 1
                larger += phase == _P and _is_larger(vertical[row], rose[row], p_frame, s_frame, s_lengths[row])
        # On a sparse network, the last station meets the new P under the event's S.
        enough = risen >= least or larger >= max(least - 1, LEAST_LARGER)
        if clear_of_s and enough and risen >= AGREEING_SHARE * heard:
            return clear_of_s
    return 0


@compiled
def _peak(peaks: Floats, first: int, stop: int) -> float:
    """NaN if a frame is missing."""
    most = 0.0 if stop <= len(peaks) else np.nan
    for frame in range(max(first, 0), min(stop, len(peaks))):
        if np.isnan(peaks[frame]):
            return np.nan
        most = max(most, peaks[frame])
    return most


@compiled
def _is_s_onset(first: int, last: int, p_frame: int, s_frame: int) -> bool:
    """Whether the event's own S may begin in these frames."""
    return last >= s_frame - S_EARLY - (s_frame - p_frame) // 4 and first < s_frame + S_LATE + (s_frame - p_frame) // 3


@compiled
def _is_larger(vertical: Floats, rose: int, p_frame: int, s_frame: int, s_length: int) -> bool:
    """Than the event's own P, and after its S."""
    length = max(min(AFTER, s_frame - p_frame), 1)
    own, new = _peak(vertical, p_frame, p_frame + length), 0.0
    for frame in range(rose, min(rose + length, len(vertical))):
        new = np.fmax(new, vertical[frame])
    return rose > s_frame + s_length and new > LARGER * own


@compiled
def _p_rise(vertical: Floats, vector: Floats, start: int, p_frame: int, s_frame: int, s_length: int) -> int:
    before, otherwise = _peak(vertical, start - BEFORE, start), _CALM
    for frame in range(start, start + AFTER):
        if frame >= len(vertical) or np.isnan(before + vertical[frame]):
            return otherwise if frame - start >= AFTER // 2 else _UNHEARD
        if vertical[frame] > RISE * before:
            if _is_s_onset(start, frame, p_frame, s_frame):
                # Only a great and steep rise can be told from the onset of the event's own S.
                share = min(STEEPEST_SHARE, max(STEEP_SHARE, before / _peak(vector, start - BEFORE, start)))
                if vertical[frame] > max(2 * RISE * before, share * _peak(vector, start, frame + 1)):
                    return _first_above(vertical, start, 1.3 * before)
                otherwise = _UNHEARD
                continue
            own_stop = max(min(p_frame + frame + 1 - start, s_frame), p_frame + 1)
            own, whole = _peak(vertical, p_frame, own_stop), _peak(vector, start, frame + 1)
            steep = vertical[frame] / whole > min(STEEP_SHARE, 0.8 * own / _peak(vector, p_frame, own_stop))
            # As the event's own S builds up it raises the vertical too, but the horizontals no less.
            steeper = vertical[frame] / before > 1.05 * whole / _peak(vector, start - BEFORE, start)
            if vertical[frame] > LIKE_P * own and steep and (steeper or not s_frame < start < s_frame + s_length):
                return _first_above(vertical, start, 1.3 * before)
    return otherwise


@compiled
def _s_rise(vector: Floats, start: int, length: int, least: float) -> int:
    before = _peak(vector, start - BEFORE, start)
    for frame in range(start, start + length):
        if frame >= len(vector) or np.isnan(before):
            return _CALM if frame - start >= AFTER // 2 else _UNHEARD
        if vector[frame] > max(RISE * before, least):
            return _first_above(vector, start, 1.3 * before)
    return _CALM


@compiled
def _first_above(peaks: Floats, frame: int, limit: float) -> int:
    while not peaks[frame] > limit:
        frame += 1
    return frame
