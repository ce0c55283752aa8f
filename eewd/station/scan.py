"""A packet's one compiled call, over one block of state: with thousands of channels, each object is a cache miss."""

import numpy as np
from numpy.typing import NDArray

from eewd.core.arrays import Samples
from eewd.core.compiled import compiled
from eewd.core.inventory import Channel
from eewd.core.observations import PEAK_COLUMNS
from eewd.core.packet import Packet
from eewd.station.filters import condition, design, new_state
from eewd.station.frames import KEPT_FRAMES, add_peaks, first_loud
from eewd.station.picker import STATE_SIZE, next_trigger, noise_cm_s2
from eewd.station.quality import mark_clipping, new_clip_state
from eewd.station.response import MAX_SECTIONS, SECTION_SIZE, restoring_sections

ScanState = NDArray[np.void]  # one element of `_STATE`

_STATE = np.dtype(
    [
        ("rate_hz", np.float64),
        ("cm_per_count", np.float64),
        ("accelerometer", np.bool_),
        ("vertical", np.bool_),
        ("restoring_count", np.uint8),
        ("chunk", np.int64),
        ("anchor_sample", np.int64),
        ("anchor_ns", np.int64),
        ("anchor_rate_hz", np.float64),
        ("sections", np.float64, design(100.0).shape),
        ("filters", np.float64, new_state().shape),
        ("clipping", np.float64, new_clip_state(0).shape),
        ("picker", np.float64, STATE_SIZE),
        ("peaks", np.float32, (KEPT_FRAMES, PEAK_COLUMNS)),
        ("restoring", np.float64, (MAX_SECTIONS, SECTION_SIZE)),
    ],
    align=True,
)


def new_scan_state(channel: Channel, first: Packet, chunk: int) -> ScanState:
    state = np.zeros(1, _STATE)
    state["rate_hz"], state["cm_per_count"], state["chunk"] = first.rate_hz, 100 / channel.counts_per_si, chunk
    state["accelerometer"], state["vertical"] = channel.motion == "acceleration", channel.vertical
    state["sections"], state["clipping"] = design(first.rate_hz), new_clip_state(float(first.counts[0]), channel)
    restoring = restoring_sections(channel, first.rate_hz)
    state["restoring_count"], state["restoring"][0, : len(restoring)] = len(restoring), restoring
    return state


@compiled
def set_anchor(state: ScanState, sample: int, time_ns: int, rate_hz: float) -> None:
    """Compiled, because a sensor with a jittery clock needs it for every packet."""
    own = state[0]
    own.anchor_sample, own.anchor_ns, own.anchor_rate_hz = sample, time_ns, rate_hz


@compiled
def scan(
    counts: Samples, index: int, frame: int, state: ScanState, signals: Samples
) -> tuple[int, int, int, float, int]:
    """Take samples `index` onwards a chunk at a time, to their end or to the end of the first chunk that triggers.

    Returns the index and the open frame after them, the trigger or -1, the noise where the picker stopped, and the
    first loud frame that they finished or 0.
    """
    own, trigger, first = state[0], -1, frame
    restoring = own.restoring[: own.restoring_count]
    for offset in range(0, len(counts), own.chunk):
        chunk = counts[offset : offset + own.chunk]
        start, index = index, index + len(chunk)
        condition(
            chunk,
            start,
            own.rate_hz,
            own.cm_per_count,
            own.accelerometer,
            own.sections,
            own.filters,
            restoring,
            signals,
        )
        mark_clipping(chunk, start, own.accelerometer, own.clipping, signals)
        frame = add_peaks(signals, start, index, own.anchor_sample, own.anchor_ns, own.anchor_rate_hz, frame, own.peaks)
        if own.vertical:
            trigger = next_trigger(signals, start, index, own.rate_hz, own.picker)
            if trigger >= 0:
                break
    return index, frame, trigger, noise_cm_s2(own.picker), first_loud(own.peaks, first, frame)


@compiled
def resume_picker(start: int, stop: int, state: ScanState, signals: Samples) -> tuple[int, float]:
    """After a trigger, the rest of its chunk: the next trigger or -1, and the noise where the picker stopped."""
    own = state[0]
    return next_trigger(signals, start, stop, own.rate_hz, own.picker), noise_cm_s2(own.picker)
