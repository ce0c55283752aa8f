"""What eewd's packet path is compared with. Each takes miniSEED records, and keeps its state for each channel."""

import io
from collections import defaultdict

import numpy as np
import obspy
from obspy.realtime import RtTrace
from scipy import signal

from benchmarks.rig.quiet_network import RATE_HZ
from eewd.core.arrays import Floats, Samples
from eewd.ingest.waveforms.miniseed import decode_miniseed
from eewd.station import filters, picker, response
from eewd.station.ring import KEPT_S

_FLAT = np.zeros((0, response.SECTION_SIZE))  # a sensor with nothing to restore
_CM_PER_COUNT = 100 / 213_800
_INTEGRAL = ([0.5 / RATE_HZ] * 2, [1, -1])


def _average(memory_s: float) -> tuple[list[float], list[float]]:
    share = 1 / (memory_s * RATE_HZ)
    return [share], [1, share - 1]


def _instrument(natural_hz: float, damping: float) -> tuple[Floats, Floats]:
    omega = 2 * np.pi * natural_hz
    numerator, denominator = signal.bilinear([1], [1, 2 * damping * omega, omega**2], RATE_HZ)
    return numerator, denominator


# One `lfilter` for each: `sosfilt` is the usual choice, and costs several times more for so few samples.
_FILTERS = {
    "offset": _average(filters.OFFSET_MEMORY_S),
    "high-pass": signal.butter(4, filters.HIGH_PASS_HZ, "highpass", fs=RATE_HZ),
    "weak high-pass": signal.butter(4, filters.WEAK_HIGH_PASS_HZ, "highpass", fs=RATE_HZ),
    "band": signal.butter(2, filters.BAND_HZ, "bandpass", fs=RATE_HZ),
    "long": _instrument(*filters.LONG_INSTRUMENT),
    "short": _instrument(*filters.SHORT_INSTRUMENT),
    "fast average": _average(picker.FAST_S),
    "slow average": _average(picker.SLOW_S),
    "long average": _average(picker.LONG_S),
} | dict.fromkeys(("velocity", "displacement", "weak velocity", "weak displacement", "band integral"), _INTEGRAL)


class ScipyChain:
    """A channel's filters, peaks and trigger, without eewd's checks of time and clipping or its network stage."""

    def __init__(self, vertical: bool) -> None:
        self._vertical = vertical
        self._states = {name: np.zeros(len(denominator) - 1) for name, (_, denominator) in _FILTERS.items()}

    def __call__(self, counts: Samples) -> Samples:
        motion = (counts - self._filter("offset", counts)) * _CM_PER_COUNT
        velocity = self._filter("velocity", self._filter("high-pass", motion))
        displacement = self._filter("displacement", velocity)
        signals = [self._filter("long", motion), self._filter("short", motion), displacement, velocity, motion]
        self.peaks = np.abs(signals).reshape(len(signals), 2, -1).max(axis=2)
        if self._vertical:
            self._filter("weak displacement", self._filter("weak velocity", self._filter("weak high-pass", motion)))
            band = self._filter("band", motion)
            energy = band**2 + (2 * np.pi * filters.ALLEN_HZ * self._filter("band integral", band)) ** 2
            fast, slow, long = (self._filter(f"{name} average", energy) for name in ("fast", "slow", "long"))
            self.triggered = ((fast > picker.FAST_RATIO * long) | (slow > picker.SLOW_RATIO * long)).any()
        return counts

    def _filter(self, name: str, values: Floats | Samples) -> Floats:
        filtered, self._states[name] = signal.lfilter(*_FILTERS[name], values, zi=self._states[name])
        return np.asarray(filtered)


class Scipy:
    """With eewd's own decoder."""

    def __init__(self) -> None:
        self._chains: dict[str, ScipyChain] = {}

    def take(self, records: list[bytes], now_ns: int) -> None:
        for record in records:
            for packet in decode_miniseed(record):
                if packet.channel_id not in self._chains:
                    self._chains[packet.channel_id] = ScipyChain(packet.channel_id.endswith("Z"))
                self._chains[packet.channel_id](packet.counts)


class Obspy:
    """RtTrace has no recursive filters of its own, so the chain is registered with it as a function."""

    def __init__(self) -> None:
        self._traces: dict[str, RtTrace] = {}

    def take(self, records: list[bytes], now_ns: int) -> None:
        for record in records:
            for trace in obspy.read(io.BytesIO(record), format="MSEED", check_compression=False):
                if trace.id not in self._traces:
                    self._traces[trace.id] = RtTrace(max_length=KEPT_S)
                    self._traces[trace.id].register_rt_process(ScipyChain(trace.id.endswith("Z")))
                self._traces[trace.id].append(trace)


class Arbiter:
    """Decoding and the bare filter kernel, whose output goes to one buffer that stays in the processor's cache."""

    def __init__(self) -> None:
        self._states: dict[str, Floats] = defaultdict(filters.new_state)
        self._signals = np.zeros((RATE_HZ, filters.SIGNALS), np.float32)

    def take(self, records: list[bytes], now_ns: int) -> None:
        sections, states, signals = filters.design(RATE_HZ), self._states, self._signals
        for record in records:
            for packet in decode_miniseed(record):
                state = states[packet.channel_id]
                filters.condition(
                    packet.counts, 10_000, packet.rate_hz, _CM_PER_COUNT, True, sections, state, _FLAT, signals
                )
