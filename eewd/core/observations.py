"""The small messages that the station stage sends the network stage. The two share nothing else."""

from bisect import bisect
from dataclasses import dataclass

import numpy as np

from eewd.core.arrays import Samples
from eewd.core.times import SECOND_NS

# The lengths of P time window that are measured: the LPDT paper's 0.01 s steps while the curve is steep, then coarser.
WINDOWS_S = np.concatenate([np.arange(1, 100) / 100, np.arange(20, 100) / 20, np.arange(20, 101) / 4])
_WINDOWS_S = WINDOWS_S.tolist()

# Columns of `PWindowUpdate.rows`. The second τc is from the 0.15 Hz high-pass; "short" is the Wood-Anderson band;
# "plain" is integrated from the pick with no filter, which leaves a long pulse its shape.
PD_CM, PV_CM_S, PA_CM_S2, TAU_C_S, TAU_C_WEAK_S, PD_SHORT_CM, PD_PLAIN_CM = range(7)
P_WINDOW_COLUMNS = 7

# Columns of `Peaks.rows`: the 6 s displacement instrument, the Wood-Anderson band, then broadband motion.
LONG_CM, SHORT_CM, DISPLACEMENT_CM, VELOCITY_CM_S, ACCELERATION_CM_S2, CLIPPED = range(6)
PEAK_COLUMNS = 6
FRAME_NS = SECOND_NS // 2
FRAMES_PER_S = SECOND_NS // FRAME_NS
NOISE_FRAMES = 20


def restored_corner_hz(low_corner_hz: float) -> float:
    """How far down the station stage restores what a short-period sensor loses, in all that it measures.

    Thirty times lower amplifies the noise a thousandfold, and is as far as a geophone and its digitiser bear.
    """
    return min(low_corner_hz, max(low_corner_hz / 30, 0.05))


def window_steps(window_s: float) -> int:
    """How many of the measured windows are no longer than this."""
    return bisect(_WINDOWS_S, window_s + 1e-9)


@dataclass(frozen=True, slots=True)
class Pick:
    """An onset on a vertical channel. A `PickVerdict` follows within a second."""

    channel_id: str
    onset_ns: int
    sigma_s: float
    noise_cm_s2: float  # as in `ChannelStatus`, when it triggered
    noise: tuple[float, ...]  # peaks over the seconds before the onset, in the columns of `Peaks.rows`


@dataclass(frozen=True, slots=True)
class PickVerdict:
    """Whether a pick was ground motion, or a step, spike or boxcar."""

    channel_id: str
    onset_ns: int
    glitch: bool


@dataclass(frozen=True, slots=True)
class PWindowUpdate:
    """A pick's measurements over the next few of `WINDOWS_S`. They stop at a gap or a clipped sample."""

    channel_id: str
    onset_ns: int
    first_step: int
    rows: Samples


@dataclass(frozen=True, slots=True)
class Peaks:
    """Peak motion of any component in consecutive frames, from just before a pick of its sensor to minutes after."""

    channel_id: str
    first_frame: int  # frame n covers n × FRAME_NS up to (n + 1) × FRAME_NS
    rows: Samples


@dataclass(slots=True)
class ChannelStatus:
    """A vertical channel's picker has watched, without a break, between these times."""

    channel_id: str
    since_ns: int
    until_ns: int
    noise_cm_s2: float  # root-mean-square acceleration in the picker's band


Observation = Pick | PickVerdict | PWindowUpdate | Peaks | ChannelStatus
