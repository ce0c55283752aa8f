"""Whether picks are an earthquake's at all. Noise that rises at many stations can be timed just like a P wave.

Striking onsets prove an earthquake at once, and so do impulsive ones that rise by unlike factors. After any others, the
shaking must do what noise does not: grow, rise again with S, or die away.
"""

from collections.abc import Sequence

import numpy as np

from eewd.core.arrays import Floats, Integers
from eewd.core.observations import FRAME_NS, FRAMES_PER_S
from eewd.network.detection.screening import FAINT_CM_S2, LOCAL_CM_S2, is_clear
from eewd.network.location.locate import EARLIEST_PICKS
from eewd.network.location.travel_times import Paths
from eewd.network.picks.arrivals import Arrival
from eewd.network.picks.envelopes import SHAKEN_CM_S2, Envelopes

STRIKING_JUMP, STRIKING_SHARE, IMPULSIVE_S = 100.0, 1 / 6, 0.1
UNEVEN = 3.0  # the greatest jump over the least
WITNESSES, LEAST_WITNESSES = 6, 2
ONSET, LULL = 3 * FRAMES_PER_S, 2 * FRAMES_PER_S
GROWTH, S_RISE, FADED_SHARE = 4.0, 2.0, 0.4


def is_striking(pick: Arrival) -> bool:
    """Too strong or too sudden for a rise of the noise."""
    strong = pick.strength_cm_s2 > LOCAL_CM_S2 or (pick.strength_cm_s2 > FAINT_CM_S2 and _is_impulsive(pick))
    return strong or _jump(pick) > STRIKING_JUMP


def is_proven(picks: Sequence[Arrival], paths: Paths, ends_ns: Integers, envelopes: Envelopes) -> bool:
    """`picks` are the nearest first, and `ends_ns` is where each one's record of the event stops."""
    records = list(zip(picks, (paths.s_s - paths.p_s).tolist(), ends_ns.tolist(), strict=True))[:EARLIEST_PICKS]
    # The strength of a pick that another earthquake follows at once is that earthquake's.
    own = [pick for pick, _, end_ns in records if end_ns - pick.onset_ns >= ONSET * FRAME_NS]
    if sum(map(is_striking, own)) >= STRIKING_SHARE * len(records):
        return True
    jumps = [_jump(pick) for pick in own if _is_impulsive(pick)]
    if len(jumps) > len(records) / 2 and max(jumps) > UNEVEN * min(jumps):
        return True
    witnesses = records[:WITNESSES]
    borne = sum(_bears_witness(pick, _shaking(pick, end_ns, envelopes), lag_s) for pick, lag_s, end_ns in witnesses)
    return borne >= max(LEAST_WITNESSES, len(witnesses) / 2)


def is_steady(picks: Sequence[Arrival], paths: Paths, ends_ns: Integers, envelopes: Envelopes) -> bool:
    """Whether the nearest stations have all recorded the time of S, and none did what noise does not."""
    for pick, lag_s, end_ns in list(zip(picks, paths.s_s - paths.p_s, ends_ns.tolist(), strict=True))[:WITNESSES]:
        shaking, stop = _shaking(pick, end_ns, envelopes), max(_s_frames(lag_s)[1], ONSET)
        if np.isfinite(shaking).sum() < stop + LULL or _bears_witness(pick, shaking, lag_s):
            return False
        if np.nanmin(shaking[ONSET:]) < FADED_SHARE**2 * _peak(shaking):
            return False
    return bool(picks)


def has_s_wave(pick: Arrival, s_minus_p_s: float, until_ns: int, envelopes: Envelopes) -> bool:
    """Whether its station's shaking rose again when S was due."""
    first, stop = _s_frames(s_minus_p_s)
    return _rises(_shaking(pick, until_ns, envelopes)[:stop], max(first, LULL))


def _is_impulsive(pick: Arrival) -> bool:
    return pick.pick.sigma_s < IMPULSIVE_S and is_clear(pick)


def _jump(pick: Arrival) -> float:
    return pick.strength_cm_s2 / max(pick.background_cm_s2, pick.pick.noise_cm_s2, 1e-9)


def _bears_witness(pick: Arrival, shaking: Floats, s_minus_p_s: float) -> bool:
    if pick.expected and _peak(shaking) > SHAKEN_CM_S2:  # the rise of its shaking is what found the event
        return True
    first, stop = _s_frames(s_minus_p_s)
    peak = _peak(shaking[:stop])
    if _rises(shaking[:stop], max(first, ONSET)) or peak > max(GROWTH * _peak(shaking[:ONSET]), SHAKEN_CM_S2):
        return True
    if not _peak(shaking[first:stop]) > FADED_SHARE * peak:  # what dies before S is due has another source
        return False
    faded = shaking[int(np.nanargmax(shaking[:stop])) :] < FADED_SHARE * peak
    return bool((np.convolve(faded, np.ones(LULL)) == LULL).any())


def _shaking(pick: Arrival, end_ns: int, envelopes: Envelopes) -> Floats:
    """The peak of each frame from the pick on, or NaN."""
    vector: Floats = envelopes.accelerations([[pick.pick.channel_id]], pick.onset_ns // FRAME_NS, end_ns // FRAME_NS)[1]
    return vector.ravel()


def _s_frames(s_minus_p_s: float) -> tuple[int, int]:
    """After P, those in which S may begin and reach its peak."""
    return max(round((0.75 * s_minus_p_s - 0.5) * FRAMES_PER_S), 0), round((1.5 * s_minus_p_s + 2) * FRAMES_PER_S)


def _peak(shaking: Floats) -> float:
    """NaN if there is none."""
    return float(np.fmax.reduce(shaking, initial=np.nan))


def _rises(shaking: Floats, frame: int) -> bool:
    """From a frame on, and faster than by steady growth."""
    so_far, frames = np.fmax.accumulate(shaking), np.arange(frame, len(shaking))
    soon_after = so_far.take(frames + np.maximum(frames // 2, LULL) - 1, mode="clip") if len(frames) else frames
    return bool((soon_after > S_RISE * so_far[frames - 1]).any())
