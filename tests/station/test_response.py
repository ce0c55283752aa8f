"""A short-period sensor's response, times the filter that restores it, is flat."""

import math

import numpy as np
import pytest
from scipy import signal

from eewd.core.inventory import Channel
from eewd.core.observations import restored_corner_hz
from eewd.station.response import restore, restoring_sections
from tests.station.geophones import SENSORS, pendulum


def sensor(poles, zeros=None):
    zeros = (0j,) * len(poles) if zeros is None else zeros
    corner_hz = max(map(abs, poles)) / math.tau
    return Channel("XX.A..EHZ", 0, 0, 0, "velocity", 1, True, corner_hz, poles_rad_s=poles, zeros_rad_s=zeros)


def restored_gain(channel, frequencies_hz, rate_hz):
    sections, impulse = restoring_sections(channel, rate_hz).copy(), signal.unit_impulse(round(120 * rate_hz))
    for row in range(len(sections)):
        impulse = np.array([restore(sections, row, value) for value in impulse])
    assert abs(impulse[-1]) < 1e-5 * abs(impulse).max()
    _, of_filter = signal.freqz(impulse, worN=frequencies_hz, fs=rate_hz)
    _, of_sensor = signal.freqs_zpk(channel.zeros_rad_s, channel.poles_rad_s, 1, math.tau * frequencies_hz)
    return np.abs(of_filter * of_sensor)


@pytest.mark.parametrize(
    "channel",
    [
        *(sensor(poles) for poles, _ in SENSORS.values()),
        sensor(pendulum(2, damping=0.3)),
        sensor((-30 + 0j, -5 + 0j)),
        sensor((*pendulum(1), -0.06 + 0j)),
        sensor((*pendulum(4.5), -3 + 0j), (0j, 0j, -8 + 0j)),
    ],
)
@pytest.mark.parametrize("rate_hz", [50.0, 200.0])
def test_the_restored_response_is_flat_from_twice_its_new_corner(channel, rate_hz):
    corner_hz = restored_corner_hz(channel.low_corner_hz)
    gain = restored_gain(channel, np.array([corner_hz / 3, *np.geomspace(2 * corner_hz, 10, 12)]), rate_hz)
    assert gain[0] < 0.15
    assert gain[1:] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("corner_hz", [0.0, 1 / 120, 1 / 30])
def test_a_broadband_is_left_alone(corner_hz):
    assert not len(restoring_sections(Channel("XX.A..HHZ", 0, 0, 0, "velocity", 1, True, corner_hz), 100.0))


def test_a_corner_alone_or_with_impossible_roots_is_taken_for_a_pendulum():
    expected = restoring_sections(sensor(pendulum(2, math.sqrt(0.5))), 100.0)
    corner_only = Channel("XX.A..EHZ", 0, 0, 0, "velocity", 1, True, 2.0)
    for channel in (corner_only, sensor((pendulum(2)[0], -1 + 0j))):
        assert restoring_sections(channel, 100.0) == pytest.approx(expected)
