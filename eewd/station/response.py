"""The filter that restores the long periods which a short-period sensor has lost.

It is the inverse of the sensor's response, down to `restored_corner_hz`. What it does to the noise is measured before
each pick, as for any channel, so a peak that is only amplified noise counts as such.
"""

import cmath
import math
from functools import lru_cache

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.compiled import compiled
from eewd.core.inventory import Channel
from eewd.core.observations import restored_corner_hz

Roots = tuple[complex, ...]  # in rad/s

MAX_SECTIONS = 3
SECTION_SIZE = 7
_B0, _B1, _B2, _A1, _A2, _NEXT, _AFTER_NEXT = range(SECTION_SIZE)


def response_key(channel: Channel) -> tuple[float, Roots, Roots]:
    """All that the filter depends on."""
    return channel.low_corner_hz, channel.poles_rad_s, channel.zeros_rad_s


def restoring_sections(channel: Channel, rate_hz: float) -> Floats:
    """A row for each two-pole section, at rest."""
    return _design(*response_key(channel), rate_hz)


@compiled
def restore(sections: Floats, row: int, value: float) -> float:
    out = sections[row, _B0] * value + sections[row, _NEXT]
    if abs(out) < 1e-30:  # denormal numbers are slow
        out = 0.0
    sections[row, _NEXT] = sections[row, _B1] * value - sections[row, _A1] * out + sections[row, _AFTER_NEXT]
    sections[row, _AFTER_NEXT] = sections[row, _B2] * value - sections[row, _A2] * out
    return float(out)


@lru_cache(maxsize=256)
def _design(corner_hz: float, poles: Roots, zeros: Roots, rate_hz: float) -> Floats:
    target_rad_s = math.tau * restored_corner_hz(corner_hz)
    if not poles:
        poles, zeros = _butterworth(2, math.tau * corner_hz), (0j, 0j)
    # Poles below the target lose nothing that is measured, and stay with as many of the lowest zeros.
    lost = [pole for pole in poles if abs(pole) > 1.001 * target_rad_s]
    kept = [zero for zero in zeros if abs(zero) > target_rad_s]
    if not len(kept) <= len(lost) <= 2 * MAX_SECTIONS or any(len(_paired(each)) != len(each) for each in (lost, kept)):
        return _design(corner_hz, (), (), rate_hz)  # no sensor is like that, so only its corner is believed
    # The sensor's zeros become poles. Those at or near the origin would integrate without end, and move to the target.
    damped = [complex(-max(abs(zero.real), 0.3 * abs(zero)), zero.imag) for zero in kept]
    new_poles = [*damped, *_butterworth(len(lost) - len(kept), target_rad_s)]
    rows = []
    for above, below in zip(_factors(lost, rate_hz), _factors(new_poles, rate_hz), strict=True):
        rows.append([*(above / below[0]), *(below[1:] / below[0]), 0.0, 0.0])
    return np.array(rows, np.float64).reshape(-1, SECTION_SIZE)


def _butterworth(order: int, corner_rad_s: float) -> Roots:
    return tuple(-corner_rad_s * cmath.exp(1j * math.pi * (2 * k + 1 - order) / (2 * order)) for k in range(order))


def _paired(roots: list[complex]) -> list[complex]:
    """Each complex root beside its conjugate, then the real ones."""
    upper = [root for root in roots if root.imag > 1e-6 * abs(root)]
    real = [root for root in roots if abs(root.imag) <= 1e-6 * abs(root)]
    return [each for root in upper for each in (root, root.conjugate())] + real


def _factors(roots: list[complex], rate_hz: float) -> list[Floats]:
    """Two roots at a time, as a polynomial in the delay by the bilinear transform."""
    linear = [np.array([2 * rate_hz - root, -2 * rate_hz - root]) for root in _paired(roots)]
    linear += [np.array([1.0, 0.0])] * (len(linear) % 2)
    return [np.convolve(first, second).real for first, second in zip(linear[::2], linear[1::2], strict=True)]
