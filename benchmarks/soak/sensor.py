"""A vertical accelerometer, and the faults that it has alone."""

import numpy as np

from eewd.core.observations import ChannelStatus
from eewd.core.packet import Packet
from eewd.core.timeliness import MAX_LEAD_NS
from eewd.core.times import SECOND_NS

RATE_HZ, PACKET_S = 31.25, 16
SAMPLES, STEP_NS, DAY_STEPS = round(RATE_HZ * PACKET_S), PACKET_S * SECOND_NS, 86_400 // PACKET_S
SECONDS = np.arange(SAMPLES) / RATE_HZ
CLOCK_FAULT_S = 1200  # how long a stepped clock stays wrong, on average
START_NS = 1_700_000_000 * SECOND_NS
GLITCHES = ("spike", "step", "boxcar", "knock", "rumble")
FAULTS = (*GLITCHES, "gap", "repeat", "clock step", "wild date")


class Sensor:
    def __init__(self, channel_id: str, counts_per_gal: float, random: np.random.Generator) -> None:
        self._channel_id, self._counts_per_gal, self._random = channel_id, counts_per_gal, random
        self._offset_gal, self._clock_ns, self.resync_ns = random.normal(0, 5), 0, 0
        self._glitch: tuple[int, str | None] = (0, None)

    def glitch_of(self, start_ns: int) -> str | None:
        return self._glitch[1] if start_ns - self._glitch[0] <= STEP_NS else None

    def status(self, start_ns: int, quiet: ChannelStatus) -> ChannelStatus | None:
        """What the station stage says of a packet of mere noise."""
        clock_ns = self._clock_ns * (start_ns < self.resync_ns)
        until_ns = start_ns + STEP_NS + clock_ns
        return (
            ChannelStatus(self._channel_id, START_NS, until_ns, quiet.noise_cm_s2) if clock_ns <= MAX_LEAD_NS else None
        )

    def packets(self, start_ns: int, noise_gal: np.ndarray, fault: str | None, at_s: float) -> list[Packet]:
        motion_gal = noise_gal + self._offset_gal
        self._clock_ns *= start_ns < self.resync_ns
        if fault in GLITCHES:
            self._glitch = start_ns, fault
            size_gal = self._random.choice([-1, 1]) * 10 ** self._random.uniform(-0.5, 2.5)
            motion_gal = motion_gal + size_gal * self._shape(fault, SECONDS - at_s)
            self._offset_gal += size_gal * (fault == "step")
        elif fault == "gap":
            self._offset_gal = self._random.normal(0, 5)
            return []
        elif fault == "clock step":
            self._clock_ns = round(self._random.uniform(-12, 12) * SECOND_NS)
            self.resync_ns = start_ns + round(self._random.exponential(CLOCK_FAULT_S) * SECOND_NS)
        elif fault == "wild date":
            start_ns += 6_000_000_000 * SECOND_NS
        counts = (motion_gal * self._counts_per_gal).astype(np.float32, copy=False)
        return [Packet(self._channel_id, start_ns + self._clock_ns, RATE_HZ, counts)] * (1 + (fault == "repeat"))

    def _shape(self, kind: str, after_s: np.ndarray) -> np.ndarray:
        begun = after_s >= 0
        if kind in ("knock", "rumble"):
            decay_s = 0.2 if kind == "knock" else 1.5
            return begun * np.exp(-np.abs(after_s) / decay_s) * self._random.normal(0, 0.3, SAMPLES)
        return begun & (after_s < {"spike": 1 / RATE_HZ, "boxcar": self._random.uniform(0.2, 3), "step": np.inf}[kind])
