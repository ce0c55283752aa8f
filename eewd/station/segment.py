"""One unbroken run of a channel's samples through the filters, the picker and the measurements.

Every decision is tied to a sample's number, so none depends on where a packet ends.
"""

from dataclasses import dataclass

import numpy as np

from eewd.core.arrays import Samples
from eewd.core.inventory import Channel
from eewd.core.observations import ChannelStatus, Observation, Pick, PickVerdict
from eewd.core.packet import Packet
from eewd.core.times import to_ns
from eewd.station import filters, picker, quality
from eewd.station.frames import Frames
from eewd.station.p_window import PWindow
from eewd.station.response import response_key
from eewd.station.ring import Anchor
from eewd.station.scan import new_scan_state, resume_picker, scan, set_anchor

CHUNK_S = 1.1
_LOOK_BACK_S = picker.LOOK_BACK_S + 1.8  # and the quiet second and the wait that a verdict needs
_DEAD_CM_S2 = 1e-9
# Nothing looks back at a horizontal's signals once `scan` returns, so all share a buffer that stays in the cache.
_HORIZONTAL_SIGNALS = np.zeros((128, filters.SIGNALS), np.float32)


@dataclass(slots=True)
class _Trigger:
    index: int
    noise_cm_s2: float
    onset: int | None = None
    onset_ns: int = 0


class Segment:
    __slots__ = (
        "_anchor",
        "_armed_ns",
        "_chunk",
        "_last_trigger",
        "_signals",
        "_state",
        "_triggers",
        "_windows",
        "channel",
        "frames",
        "length",
        "loud_frame",
        "rate_hz",
    )

    def __init__(self, channel: Channel, first: Packet) -> None:
        self.channel, self.rate_hz = channel, first.rate_hz
        self.length = 0
        self.loud_frame = 0  # one of the latest frames in which the ground shook hard enough to be felt
        self._armed_ns = first.start_ns + to_ns(picker.WARM_UP_S)
        if channel.vertical:
            self._chunk = round(CHUNK_S * self.rate_hz)
            self._signals = np.empty((self._chunk + round(_LOOK_BACK_S * self.rate_hz), filters.SIGNALS), np.float32)
        else:
            self._chunk, self._signals = len(_HORIZONTAL_SIGNALS), _HORIZONTAL_SIGNALS
        self._state = new_scan_state(channel, first, self._chunk)
        self.frames = Frames(channel.channel_id, first.start_ns, self._state["peaks"][0])
        self._last_trigger = 0
        self._triggers: list[_Trigger] = []
        self._windows: list[PWindow] = []

    def adopt(self, channel: Channel) -> bool:
        """Take another epoch's metadata, if the samples mean the same under them."""
        old = self.channel
        same = (channel.motion, channel.counts_per_si, channel.vertical) == (
            old.motion,
            old.counts_per_si,
            old.vertical,
        )
        same &= response_key(channel) == response_key(old)
        self.channel = channel if same else old
        return same

    def tie(self, anchor: Anchor) -> None:
        """`anchor` times the samples from now on, as this segment numbers them. Call before the first `extend`."""
        self._anchor = anchor
        set_anchor(self._state, anchor.sample, anchor.time_ns, anchor.rate_hz)

    def extend(self, counts: Samples, end_ns: int, out: list[Observation]) -> None:
        frames, stop = self.frames, self.length + len(counts)
        while (left := stop - self.length) > 0:
            piece = counts if left == len(counts) else counts[-left:]
            if self._triggers or self._windows:
                piece = piece[: self._chunk]  # they read the signals before the next chunk overwrites them
            self.length, frames.open, trigger, noise_cm_s2, loud_frame = scan(
                piece, self.length, frames.open, self._state, self._signals
            )
            if loud_frame:
                self.loud_frame = loud_frame
            while trigger >= 0:
                self._triggers.append(_Trigger(trigger, noise_cm_s2))
                trigger, noise_cm_s2 = resume_picker(trigger + 1, self.length, self._state, self._signals)
            if self._triggers:
                self._pick(out)
            if self._windows:
                self._grow_windows(out)
        if self.channel.vertical:
            self._report_status(end_ns, noise_cm_s2, out)

    def _pick(self, out: list[Observation]) -> None:
        while self._triggers:
            trigger = self._triggers[0]
            if trigger.onset is None:
                stop = trigger.index + 1 + round(picker.LOOK_AHEAD_S * self.rate_hz)
                if stop > self.length:
                    return
                trigger.onset = self._open_window(trigger, stop, out)
            if trigger.index + quality.verdict_delay(self.rate_hz) >= self.length:
                return
            glitch = quality.is_glitch(self._signals, trigger.onset, trigger.index, self.rate_hz)
            out.append(PickVerdict(self.channel.channel_id, trigger.onset_ns, glitch))
            del self._triggers[0]

    def _open_window(self, trigger: _Trigger, stop: int, out: list[Observation]) -> int:
        start = max(trigger.index - round(picker.LOOK_BACK_S * self.rate_hz), self._last_trigger)
        onset = picker.refine_onset(self._signals, start, trigger.index, stop)
        self._last_trigger = trigger.index
        # Whole microseconds, so that a nanosecond of rounding in a packet's stamp cannot rename the pick.
        trigger.onset_ns = round(self._anchor.time_of(onset), -3)
        sigma_s = (1 + 0.5 * (trigger.index - onset)) / self.rate_hz
        noise = self.frames.noise(trigger.onset_ns)
        out.append(Pick(self.channel.channel_id, trigger.onset_ns, sigma_s, trigger.noise_cm_s2, noise))
        self._windows.append(
            PWindow(
                self.channel.channel_id, trigger.onset_ns, onset, self.rate_hz, self.channel.motion == "acceleration"
            )
        )
        return onset

    def _grow_windows(self, out: list[Observation]) -> None:
        for window in self._windows:
            if update := window.grow(self._signals, self.length):
                out.append(update)
        self._windows = [window for window in self._windows if not window.closed]

    def _report_status(self, until_ns: int, noise_cm_s2: float, out: list[Observation]) -> None:
        if noise_cm_s2 < _DEAD_CM_S2:
            self._armed_ns = max(self._armed_ns, until_ns)
        elif until_ns > self._armed_ns:
            out.append(ChannelStatus(self.channel.channel_id, self._armed_ns, until_ns, noise_cm_s2))
