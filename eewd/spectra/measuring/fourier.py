"""Smoothed Fourier spectra of ground displacement."""

import math

import numpy as np
from scipy import fft, ndimage, signal

from eewd.core.arrays import Floats
from eewd.spectra.measuring.traces import GroundTrace

TAPER = 0.1  # of a window's length, added at each end
_KONNO_OHMACHI_B = 20.0
_HIGHEST_OF_RATE = 0.4  # anti-alias filters begin here


def tapered_window(trace: GroundTrace, start_s: float, end_s: float) -> GroundTrace:
    margin_s = TAPER * (end_s - start_s)
    return trace.between(start_s - margin_s, end_s + margin_s)


def signal_power(window: GroundTrace, frequencies_hz: Floats) -> Floats:
    """The squared amplitude in (m·s)². NaN where the window is too short for a cycle, or the sensor is deaf."""
    power = _power(window, frequencies_hz)
    return np.where(frequencies_hz * (window.end_s - window.start_s) >= 1 + 2 * TAPER, power, np.nan)


def noise_power(noise: GroundTrace, like: GroundTrace, frequencies_hz: Floats) -> Floats:
    """What such noise adds to the window `like`."""
    # Triggered records hold too little noise to show long periods. There it is taken to rise as drift does.
    shown_hz = np.maximum(frequencies_hz, 1 / (noise.end_s - noise.start_s))
    slope = 6 if noise.channel.motion == "acceleration" else 4
    power = _power(noise, shown_hz) * (shown_hz / frequencies_hz) ** slope
    return power * len(like.counts) / len(noise.counts) + _gap_power(like, frequencies_hz)


def _gap_power(window: GroundTrace, frequencies_hz: Floats) -> Floats:
    """A gap cuts waves off in mid-swing. Each edge leaves a step in their integral, which swamps long periods."""
    edges = np.flatnonzero(np.diff(np.isnan(window.counts)))
    if not len(edges):
        return np.zeros(len(frequencies_hz))
    motion = np.nan_to_num(window.counts - np.nanmean(window.counts)) / window.channel.counts_per_si
    high_pass = signal.butter(2, 1.0, "highpass", fs=window.rate_hz, output="sos")
    integral = signal.sosfilt(high_pass, np.cumsum(motion) / window.rate_hz)
    steps = 2 * ndimage.uniform_filter1d(integral**2, round(2 * window.rate_hz))[edges].sum()
    return np.asarray(steps / (math.tau * frequencies_hz) ** (4 if window.channel.motion == "acceleration" else 2))


def _power(window: GroundTrace, frequencies_hz: Floats) -> Floats:
    channel, present = window.channel, ~np.isnan(window.counts)
    taper = signal.windows.tukey(len(present), 2 * TAPER / (1 + 2 * TAPER))
    counts = np.nan_to_num(window.counts - np.average(window.counts[present], weights=taper[present]))
    motion = counts * taper / channel.counts_per_si
    size = fft.next_fast_len(4 * len(motion), real=True)  # padded, so that the narrowest smoothing window holds bins
    bins_hz = fft.rfftfreq(size, 1 / window.rate_hz)[1:]
    power = np.abs(fft.rfft(motion, size)[1:] / window.rate_hz) ** 2 / present.mean()
    power *= 1 + (channel.low_corner_hz / bins_hz) ** 4  # a seismometer damped to 0.7
    # Velocity is smoothed: its spectrum is the least steep on both sides of the corner.
    if channel.motion == "acceleration":
        power /= (math.tau * bins_hz) ** 2
    heard = (frequencies_hz >= channel.low_corner_hz) & (frequencies_hz <= _HIGHEST_OF_RATE * window.rate_hz)
    return np.where(heard, konno_ohmachi(bins_hz, power, frequencies_hz), np.nan) / (math.tau * frequencies_hz) ** 2


def konno_ohmachi(bins_hz: Floats, power: Floats, frequencies_hz: Floats) -> Floats:
    """The window's main lobe only: its side lobes carry a steep spectrum's peak to its weak ends."""
    positions = _KONNO_OHMACHI_B * np.log10(bins_hz) / math.pi
    # Bins are first pooled in narrow steps of log frequency, so that the cost does not grow with the record.
    _, pools, sizes = np.unique((positions * 20).round(), return_inverse=True, return_counts=True)
    positions, power = (np.bincount(pools, values) / sizes for values in (positions, power))
    apart = positions - _KONNO_OHMACHI_B * np.log10(frequencies_hz)[:, None] / math.pi
    weights, near = np.zeros(apart.shape), np.abs(apart) < 1
    weights[near] = np.square(np.square(np.sinc(apart[near])))
    weights *= np.bincount(pools, 1 / bins_hz)
    totals = weights.sum(axis=1)
    return np.asarray(weights @ power / np.where(totals > 0, totals, np.nan))
