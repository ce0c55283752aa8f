"""A run of evenly spaced samples from one channel: what every input becomes."""

from dataclasses import dataclass
from functools import lru_cache

from eewd.core.arrays import Samples
from eewd.core.times import SECOND_NS

MIN_RATE_HZ = 15.0
MAX_RATE_HZ = 1000.0


@dataclass(slots=True)
class Packet:
    channel_id: str  # NET.STA.LOC.CHA
    start_ns: int  # the time of the first sample
    rate_hz: float
    counts: Samples  # contiguous, writable and not a view of a decoder's buffer; float32 holds 24-bit counts exactly

    @property
    def end_ns(self) -> int:
        """When the sample after the last one is due."""
        return self.start_ns + duration_ns(len(self.counts), self.rate_hz)


@lru_cache(maxsize=1024)  # most packets are of a few lengths, and looking one up is the quicker
def duration_ns(sample_count: int, rate_hz: float) -> int:
    return round(sample_count * SECOND_NS / rate_hz)
