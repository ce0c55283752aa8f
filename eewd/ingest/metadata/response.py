"""The shape of a response: in which kind of motion it is flat, and what it loses at long periods."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from eewd.ingest.metadata.units import Motion

Roots = tuple[complex, ...]  # in rad/s

ORDERS: dict[Motion, int] = {"velocity": 1, "acceleration": 2}  # how often displacement is differentiated
_WANTED_HZ = (0.5, 30.0)  # a response must be flat somewhere in here
_CANCELLING = 0.1  # a pole and a zero this near each other leave the response level


@dataclass(frozen=True, slots=True)
class FlatBand:
    """Its roots are those below the band. There are as many zeros as poles, so their ratio tends to 1 in it."""

    motion: Motion
    zeros: Roots
    poles: Roots
    level: float  # of the ratio of all the roots, for the band's own motion

    @property
    def low_corner_hz(self) -> float:
        return max(map(abs, self.poles), default=0.0) / math.tau


def amplitude(zeros: Roots, poles: Roots, frequency_hz: float) -> float:
    """The modulus of the ratio of the roots; infinite on a pole."""
    s = 1j * math.tau * frequency_hz
    below = math.prod(abs(s - pole) for pole in poles)
    return math.prod(abs(s - zero) for zero in zeros) / below if below else math.inf


@lru_cache(maxsize=1024)  # a network has few kinds of sensor
def flat_band(zeros: Roots, poles: Roots, input_order: int) -> FlatBand | None:
    """The widest stretch between two roots where the response is level in velocity or in acceleration."""
    widest, found = 0.0, None
    for motion, order in ORDERS.items():
        own_zeros = zeros + (0j,) * (input_order - order)
        own_poles = poles + (0j,) * (order - input_order)
        bending_zeros, bending_poles = _uncancelled(own_zeros, own_poles)
        edges = sorted({0.0, math.inf, *map(abs, bending_zeros + bending_poles)})
        for low, high in pairwise(edges):
            low_zeros = tuple(zero for zero in bending_zeros if abs(zero) <= low)
            low_poles = tuple(pole for pole in bending_poles if abs(pole) <= low)
            from_hz, to_hz = max(low / math.tau, _WANTED_HZ[0]), min(high / math.tau, _WANTED_HZ[1])
            if len(low_zeros) == len(low_poles) and to_hz / from_hz > max(widest, 1.0):
                hz = max(from_hz, min(1.0, to_hz / 3))
                whole, below = amplitude(own_zeros, own_poles, hz), amplitude(low_zeros, low_poles, hz)
                if 0 < whole < math.inf and 0 < below < math.inf:
                    widest, found = to_hz / from_hz, FlatBand(motion, low_zeros, low_poles, whole / below)
    return found


def _uncancelled(zeros: Roots, poles: Roots) -> tuple[Roots, Roots]:
    kept_zeros, kept_poles = [], list(poles)
    for zero in zeros:
        # Only like cancels like, so that what is left still comes in conjugate pairs.
        near = [pole for pole in kept_poles if abs(pole - zero) <= _CANCELLING * abs(pole)]
        if near := [pole for pole in near if bool(pole.imag) == bool(zero.imag)]:
            kept_poles.remove(near[0])
        else:
            kept_zeros.append(zero)
    return tuple(kept_zeros), tuple(kept_poles)
