"""The shape of a response: in which kind of motion it is flat, and what it loses at long periods."""

import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eewd.ingest.metadata.units import Motion

Roots = tuple[complex, ...]  # in rad/s

ORDERS: dict[Motion, int] = {"velocity": 1, "acceleration": 2}  # how often displacement is differentiated
LEVEL_TOLERANCE = 0.05  # a gain quoted where the response is this near its flat level is taken as it is
_WANTED_HZ = (0.5, 30.0)  # a response must be flat somewhere in here
_CANCELLING = 0.1  # a pole and a zero this near each other leave the response level


class FlatBand(NamedTuple):
    """Its roots are those below the band. There are as many zeros as poles, so their ratio tends to 1 in it."""

    motion: Motion
    zeros: Roots
    poles: Roots
    level: float  # of the ratio of all the roots, for the band's own motion
    as_described: bool  # that motion is the response's input

    @property
    def low_corner_hz(self) -> float:
        return max(map(abs, self.poles), default=0.0) / math.tau


def amplitude(zeros: Roots, poles: Roots, frequency_hz: float) -> float:
    """The modulus of the ratio of the roots; infinite on a pole."""
    s = 1j * math.tau * frequency_hz
    below = math.prod(abs(s - pole) for pole in poles)
    return math.prod(abs(s - zero) for zero in zeros) / below if below else math.inf


@lru_cache(maxsize=1024)  # a network has few kinds of sensor
def flat_band(zeros: Roots, poles: Roots, input_order: int, expected: Motion | None) -> FlatBand | None:
    """The widest stretch between two roots where the response is level in velocity or in acceleration.

    An octave in the `expected` motion beats any width in the other.
    """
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
            width = to_hz / from_hz * (1000 if motion == expected and to_hz >= 2 * from_hz else 1)
            if len(low_zeros) == len(low_poles) and width > max(widest, 1.0):
                hz = max(from_hz, min(1.0, to_hz / 3))
                whole, below = amplitude(own_zeros, own_poles, hz), amplitude(low_zeros, low_poles, hz)
                if 0 < whole < math.inf and 0 < below < math.inf:
                    widest, found = width, FlatBand(motion, low_zeros, low_poles, whole / below, order == input_order)
    return found


def roots_like(amplitudes: Mapping[float, float]) -> tuple[Roots, Roots]:
    """Zeros and poles for a response that is a table, by frequency: its slope at 2 to 6 Hz, and a corner below."""
    table = sorted((hz, size) for hz, size in amplitudes.items() if hz > 0 and size > 0)
    if len(table) < 2:
        return (), ()
    log_hz, log_size = np.log(table).T
    low, high = np.interp(np.log([2.0, 6.0]), log_hz, log_size)
    slope = max(round((high - low) / math.log(3)), 0)
    level = log_size - slope * log_hz - (low - slope * math.log(2))
    fallen_hz = np.exp(log_hz[(level < -math.log(2) / 2) & (log_hz < math.log(2))])
    if not len(fallen_hz):
        return (0j,) * slope, ()
    part = math.tau * float(fallen_hz[-1]) / math.sqrt(2)
    return (0j,) * (slope + 2), (complex(-part, part), complex(-part, -part))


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
