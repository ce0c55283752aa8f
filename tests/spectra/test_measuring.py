from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from eewd.core.geo import unproject
from eewd.core.inventory import Channel
from eewd.ingest.metadata.catalogue import Quake
from eewd.spectra.measuring.fourier import noise_power, signal_power
from eewd.spectra.measuring.lg_waves import measure_lg, strongest_window
from eewd.spectra.measuring.s_waves import measure_s
from eewd.spectra.measuring.screening import Unusable, check_signal
from eewd.spectra.measuring.traces import GroundTrace
from eewd.spectra.source import LG, S

RATE_HZ, HZ = 100.0, S.frequencies_hz
QUAKE = Quake(0, 0.0, 0.0, 10.0, 5.0, None)
TIMES_S = np.arange(-40, 160, 1 / RATE_HZ)


def trace(counts, km=40.0, component="N", motion="acceleration", **changes):
    channel = Channel(f"XX.A..HN{component}", *unproject(0, 0, km, 0), 0.0, motion, 1.0, component == "Z", **changes)
    return GroundTrace(channel, TIMES_S[0], RATE_HZ, counts)


def burst(start_s, end_s, seed=0):
    return np.random.default_rng(seed).normal(size=len(TIMES_S)) * ((start_s <= TIMES_S) & (end_s > TIMES_S))


def horizontals():
    """S waves at 40 km, whose acceleration falls as f² below 2 Hz."""
    brune = signal.butter(2, 2, "highpass", fs=RATE_HZ, output="sos")
    return [
        trace(signal.sosfilt(brune, burst(12, 17, seed)) + 1e-4 * burst(-40, 160, 9 + seed), component=component)
        for seed, component in enumerate("NE")
    ]


def lowest_hz(record):
    return HZ[np.isfinite(record.ln_amplitude)][0]


@pytest.mark.parametrize("sensor", ["accelerometer", "broadband", "geophone"])
def test_every_sensor_gives_the_displacement_spectrum(sensor):
    hz = np.fft.rfftfreq(len(TIMES_S), 1 / RATE_HZ)
    s, corner = 2j * np.pi * hz, 2 * np.pi
    response = {"accelerometer": s**2, "broadband": s, "geophone": s**3 / (s**2 + 2**0.5 * corner * s + corner**2)}
    pulse = 1e-3 / (1 + 1j * hz / 2) ** 2 * np.exp(-s * 60 - (hz / 40) ** 8)
    counts = np.fft.irfft(pulse * response[sensor]) * RATE_HZ + 123
    motion = "acceleration" if sensor == "accelerometer" else "velocity"
    window = trace(counts, motion=motion, low_corner_hz=float(sensor == "geophone")).between(10, 30)
    amplitude = np.sqrt(signal_power(window, HZ))
    assert np.isnan(amplitude[(1 if sensor == "geophone" else 0.06) > HZ]).all()
    heard = (1 if sensor == "geophone" else 0.1) <= HZ
    assert amplitude[heard] == pytest.approx(1e-3 / (1 + (HZ[heard] / 2) ** 2), rel=0.03)


def test_a_short_noise_window_is_scaled_to_the_signal():
    noise = trace(burst(-40, 160))
    ratio = noise_power(noise.between(-30, -10), noise.between(0, 160), HZ) / signal_power(noise.between(0, 160), HZ)
    assert ratio[HZ > 3].mean() == pytest.approx(1, abs=0.15)


def test_clipping_is_told_from_smooth_crests():
    swell = np.round(200 * np.sin(2 * np.pi * 0.2 * TIMES_S) * np.exp(-(((TIMES_S - 20) / 30) ** 2)))
    check_signal(trace(swell))
    shaking = 1e4 * signal.sosfilt(signal.butter(4, 3, fs=RATE_HZ, output="sos"), burst(10, 30))
    check_signal(trace(shaking))
    flat = shaking.clip(max=shaking.max() / 2)
    in_nm_s = trace(shaking * 1e3, motion="velocity")
    check_signal(replace(in_nm_s, channel=replace(in_nm_s.channel, counts_per_si=1e9)))
    saturated = replace(in_nm_s, channel=replace(in_nm_s.channel, counts_per_si=6e8))
    for clipped in (trace(flat), trace(flat + burst(-40, 160)), saturated):
        with pytest.raises(Unusable, match="clipped"):
            check_signal(clipped)


def test_a_gap_and_uneven_sampling_cost_the_long_periods():
    whole = horizontals()
    assert lowest_hz(measure_s(QUAKE, [], whole)) < 0.2
    gapped = [replace(t, counts=np.where(np.abs(TIMES_S - 14) < 0.3, np.nan, t.counts)) for t in whole]
    assert 0.25 < lowest_hz(measure_s(QUAKE, [], gapped)) < 2
    jittered = [replace(t, counts=t.counts + 0.1 * burst(12, 17, 5 + seed)) for seed, t in enumerate(whole)]
    assert 0.4 < lowest_hz(measure_s(QUAKE, [], jittered)) < 2


def test_a_record_that_begins_after_p_takes_its_noise_from_its_tail():
    whole = measure_s(QUAKE, [], horizontals())
    late = measure_s(QUAKE, [], [t.between(7.5, 160) for t in horizontals()])
    assert late.ln_amplitude[HZ > 0.5] == pytest.approx(whole.ln_amplitude[HZ > 0.5], abs=0.05)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda t: t.between(-40, 14), "not recording"),
        (lambda t: replace(t, counts=burst(-40, 160)), "lost in noise"),
        (lambda t: replace(t, counts=np.zeros(len(TIMES_S))), "dead"),
        (lambda t: replace(t, counts=np.where(np.abs(TIMES_S - 14) < 3, np.nan, t.counts)), "gaps"),
    ],
)
def test_bad_records_give_their_reason(change, reason):
    with pytest.raises(Unusable, match=reason):
        measure_s(QUAKE, [], [change(t) for t in horizontals()])


def test_only_a_comparable_neighbour_spoils_the_window():
    neighbour = replace(QUAKE, time_ns=3 * 10**9, magnitude=3.0)
    measure_s(QUAKE, [neighbour], horizontals())
    with pytest.raises(Unusable, match="overlapped"):
        measure_s(QUAKE, [replace(neighbour, magnitude=4.8)], horizontals())


@pytest.mark.parametrize("fastest_km_s", [3.7, 3.6, 3.5])
def test_the_lg_window_follows_the_energy(fastest_km_s):
    start_s, end_s = 400 / fastest_km_s, 400 / (fastest_km_s - 0.6)
    assert strongest_window(trace(burst(start_s, end_s)), 400) == pytest.approx((start_s, end_s), abs=1)


def test_lg_must_pass_both_noise_tests():
    def lg(extra):
        return measure_lg(QUAKE, [trace(burst(110, 133) + 0.01 * burst(-40, 160, 1) + extra, 400, "Z")])

    assert np.isfinite(lg(0).ln_amplitude[(LG.frequencies_hz > 0.1)]).all()
    for noise in (burst(0, 50, 2), 3 * burst(75, 105, 2)):  # before the event; the coda of Sn
        with pytest.raises(Unusable, match="lost in noise"):
            lg(noise)
