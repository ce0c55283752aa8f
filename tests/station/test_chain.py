"""The compiled chain against the same one written plainly with scipy."""

import numpy as np
import pytest
from scipy import signal

from eewd.core import observations as columns
from eewd.core.observations import WINDOWS_S, window_steps
from eewd.station import filters, picker
from eewd.station.p_window import PWindow


def conditioned(counts, rate_hz, accelerometer):
    signals = np.zeros((len(counts), filters.SIGNALS), np.float32)
    counts = counts.astype(np.float32)
    sections, flat = filters.design(rate_hz), np.zeros((0, 7))
    filters.condition(counts, 0, rate_hz, 1.0, accelerometer, sections, filters.new_state(), flat, signals)
    return signals


def plain(counts, rate_hz, accelerometer):
    def integral(values):
        return signal.lfilter([0.5 / rate_hz] * 2, [1, -1], values)

    def butterworth(values, poles, corner_hz, kind):
        return signal.sosfilt(signal.butter(poles, corner_hz, kind, fs=rate_hz, output="sos"), values)

    def instrument(natural_hz, damping):
        omega = 2 * rate_hz * np.tan(np.pi * natural_hz / rate_hz)
        zeros = [1] if accelerometer else [1, 0]
        return signal.lfilter(*signal.bilinear(zeros, [1, 2 * damping * omega, omega**2], rate_hz), motion)

    motion = counts - np.cumsum(counts) / np.arange(1, len(counts) + 1)
    velocity = integral(motion) if accelerometer else motion
    acceleration = motion if accelerometer else np.diff(motion, prepend=0) * rate_hz
    main, weak = (butterworth(velocity, 4, corner_hz, "highpass") for corner_hz in (0.075, 0.15))
    band = butterworth(butterworth(acceleration, 2, min(12, 0.4 * rate_hz), "lowpass"), 2, 1, "highpass")
    return {
        filters.ACCELERATION: acceleration,
        filters.VELOCITY: main,
        filters.DISPLACEMENT: integral(main),
        filters.VELOCITY_WEAK: weak,
        filters.DISPLACEMENT_WEAK: integral(weak),
        filters.LONG: instrument(1 / 6, 0.55),
        filters.SHORT: instrument(1.25, 0.7),
        filters.BAND: band,
        filters.ENERGY: band**2 + (4 * np.pi * integral(band)) ** 2,
    }


def shaking(rate_hz):
    random, seconds = np.random.default_rng(0), np.arange(40 * rate_hz) / rate_hz
    return np.round(5000 + random.normal(size=len(seconds)) * (10 + 3000 * (seconds >= 20)))


@pytest.mark.parametrize("accelerometer", [True, False])
@pytest.mark.parametrize("rate_hz", [20.0, 31.25, 100.0, 250.0])
def test_signals_and_measurements(rate_hz, accelerometer):
    counts = shaking(rate_hz)
    signals, expected = conditioned(counts, rate_hz, accelerometer), plain(counts, rate_hz, accelerometer)
    for column, values in expected.items():
        np.testing.assert_allclose(signals[:, column], values, atol=1e-5 * np.abs(values).max())

    onset = round(20 * rate_hz)
    rows = PWindow("XX.A..HNZ", 0, onset, rate_hz, accelerometer).grow(signals, len(counts)).rows
    for window_s in (0.5, 3, 10):
        window, row = slice(onset, onset + int(window_s * rate_hz) + 1), rows[window_steps(window_s) - 1]
        u, v = expected[filters.DISPLACEMENT][window], expected[filters.VELOCITY][window]
        u = u - u[0]
        assert row[columns.PD_CM] == pytest.approx(np.abs(u).max(), rel=1e-3)
        unfiltered = signals[window, filters.RAW]
        for _ in range(1 + accelerometer):
            unfiltered = np.cumsum(unfiltered) / rate_hz
        assert row[columns.PD_PLAIN_CM] == pytest.approx(np.abs(unfiltered).max(), rel=1e-3)
        assert row[columns.PV_CM_S] == pytest.approx(np.abs(v).max(), rel=1e-3)
        assert row[columns.TAU_C_S] == pytest.approx(2 * np.pi * np.sqrt((u @ u) / (v @ v)), rel=1e-3)


@pytest.mark.parametrize("rate_hz", [20.0, 100.0, 250.0])
def test_trigger_and_onset(rate_hz):
    counts = shaking(rate_hz)
    signals, energy = conditioned(counts, rate_hz, True), plain(counts, rate_hz, True)[filters.ENERGY]
    share = 1 / max(picker.FAST_S * rate_hz, 2)
    short = signal.lfilter([share], [1, share - 1], energy)
    expected = np.argmax(short > picker.FAST_RATIO * energy[: round(19 * rate_hz)].mean())
    trigger = picker.next_trigger(signals, 0, len(counts), rate_hz, np.zeros(picker.STATE_SIZE))
    assert trigger == pytest.approx(expected, abs=1)
    onset = picker.refine_onset(signals, trigger - round(2 * rate_hz), trigger, trigger + 1 + round(0.08 * rate_hz))
    assert onset / rate_hz == pytest.approx(20, abs=1.5 / rate_hz + 0.01)


@pytest.mark.parametrize("period_s", [0.25, 0.5, 1.5])
def test_a_sine_of_period_t_gives_tau_c_t(period_s):
    seconds = np.arange(12_000) / 100
    signals = conditioned(np.cos(2 * np.pi * seconds / period_s), 100.0, False)
    onset = 9000 + int(np.abs(signals[9000:9300, filters.DISPLACEMENT]).argmin())
    rows = PWindow("XX.A..HHZ", 0, onset, 100.0, False).grow(signals, len(seconds)).rows
    assert len(rows) == len(WINDOWS_S)
    assert rows[window_steps(3) - 1, columns.TAU_C_S] == pytest.approx(period_s, rel=0.02)
    assert rows[window_steps(3) - 1, columns.PD_CM] == pytest.approx(period_s / (2 * np.pi), rel=0.1)
