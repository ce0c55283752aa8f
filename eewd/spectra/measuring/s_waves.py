"""The S-wave spectrum of one sensor's horizontals."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy import ndimage, signal

from eewd.core.arrays import Floats
from eewd.core.inventory import Channel
from eewd.core.times import SECOND_NS
from eewd.ingest.metadata.catalogue import Quake
from eewd.spectra.measuring.fourier import noise_power, signal_power, tapered_window
from eewd.spectra.measuring.records import StationRecord, before_p_s, hypocentral_km, ln_usable
from eewd.spectra.measuring.screening import Unusable, check_signal, is_whole
from eewd.spectra.measuring.traces import GroundTrace
from eewd.spectra.source import S

MAX_DISTANCE_KM = 200.0
_MIN_SIGNAL_TO_NOISE = 2.0
_LONGEST_S = 150.0
_SHORTEST_NOISE_S = 2.0
_DIED_DOWN = 0.15  # of the envelope's peak
_HARMLESS_MAGNITUDES_BELOW = 1.0
_FLOOR_FREQUENCIES = 16  # over two octaves


def measure_s(quake: Quake, neighbours: Sequence[Quake], components: Sequence[GroundTrace]) -> StationRecord:
    horizontals = [trace for trace in components if not trace.channel.vertical]
    channel = components[0].channel
    distance_km = hypocentral_km(quake, channel)
    if distance_km > MAX_DISTANCE_KM:
        raise Unusable(f"beyond {MAX_DISTANCE_KM:g} km")
    if len(horizontals) != 2:
        raise Unusable("without two horizontals")
    start_s, end_s = _window(horizontals, distance_km, _next_shaking_s(quake, neighbours, channel))
    signals, noises = zip(*(_powers(trace, start_s, end_s, distance_km) for trace in horizontals), strict=True)
    # The mean of the two, not their sum: the partition of 1/√2 is one component's share.
    ln_amplitude = _above_noise(np.mean(signals, axis=0), np.mean(noises, axis=0))
    ln_vertical = np.full_like(ln_amplitude, np.nan)
    for trace in components:
        if trace.channel.vertical:
            with suppress(Unusable):
                ln_vertical = _above_noise(*_powers(trace, start_s, end_s, distance_km))
    return StationRecord(channel, distance_km, ln_amplitude, ln_amplitude - ln_vertical)


def _before_s_s(distance_km: float) -> float:
    return distance_km / 4.2 - 1


def _next_shaking_s(quake: Quake, neighbours: Sequence[Quake], channel: Channel) -> float:
    """When the S waves of another earthquake arrive, if too late for the noise window to show them."""
    arrivals_s = [np.inf]
    harmless_below = -np.inf if quake.magnitude is None else quake.magnitude - _HARMLESS_MAGNITUDES_BELOW
    for other in neighbours:
        if other.magnitude is not None and other.magnitude < harmless_below:
            continue
        distance_km = hypocentral_km(other, channel)
        arrival_s = (other.time_ns - quake.time_ns) / SECOND_NS + _before_s_s(distance_km)
        if distance_km <= MAX_DISTANCE_KM and arrival_s > before_p_s(hypocentral_km(quake, channel)) - 2:
            arrivals_s.append(arrival_s)
    return min(arrivals_s)


def _window(horizontals: Sequence[GroundTrace], distance_km: float, next_shaking_s: float) -> tuple[float, float]:
    """From just before S until the shaking has died down, so that it holds the whole of a long rupture."""
    start_s, least_end_s = _before_s_s(distance_km), distance_km / 3 + 4
    if next_shaking_s < least_end_s:
        raise Unusable("overlapped by another earthquake")
    data_end_s = min(trace.end_s for trace in horizontals)
    if max(trace.start_s for trace in horizontals) > start_s or data_end_s < least_end_s:
        raise Unusable("not recording throughout")
    # The taper that follows the window must end before the next earthquake arrives.
    limit_s = min(data_end_s, start_s + (next_shaking_s - start_s) / 1.1, start_s + _LONGEST_S)
    times_s = np.arange(start_s, limit_s, 0.25)
    noise_times_s = before_p_s(distance_km) - np.arange(2.0, 10)
    envelope = np.hypot(*(_envelope(trace, np.concatenate((noise_times_s, times_s))) for trace in horizontals))
    noise, shaking = np.median(envelope[: len(noise_times_s)]), envelope[len(noise_times_s) :]
    peak = np.maximum.accumulate(shaking)
    quiet = (times_s >= least_end_s) & (shaking <= np.maximum(_DIED_DOWN * peak, 2 * noise))
    if quiet.any():
        return start_s, float(times_s[quiet.argmax()])
    if shaking[-1] > peak[-1] / 2:
        raise Unusable("not recording throughout" if limit_s == data_end_s else "overlapped by another earthquake")
    return start_s, limit_s


def _envelope(trace: GroundTrace, times_s: Floats) -> Floats:
    """Of acceleration, in counts, over 3 s."""
    trace = trace.between(times_s.min() - 5, times_s.max() + 5)
    present = np.flatnonzero(~np.isnan(trace.counts))
    if len(present) < 2:
        raise Unusable("with gaps")
    counts = np.nan_to_num(trace.counts - np.median(trace.counts[present]))
    counts = np.gradient(counts) if trace.channel.motion == "velocity" else counts
    band = signal.sosfilt(signal.butter(2, (0.3, 5), "bandpass", fs=trace.rate_hz, output="sos"), counts)
    power = ndimage.uniform_filter1d(band**2, round(3 * trace.rate_hz))
    return np.asarray(np.interp(times_s, trace.start_s + present / trace.rate_hz, np.sqrt(np.abs(power[present]))))


def _powers(trace: GroundTrace, start_s: float, end_s: float, distance_km: float) -> tuple[Floats, Floats]:
    window = tapered_window(trace, start_s, end_s)
    check_signal(window)
    length_s, p_s = window.end_s - window.start_s, before_p_s(distance_km)
    # A record that was triggered late has only its own tail to show the noise, or more than the noise.
    for noise in (
        trace.between(p_s - length_s, p_s),
        trace.between(p_s - 2 * _SHORTEST_NOISE_S, p_s),
        trace.between(max(window.end_s, trace.end_s - length_s), trace.end_s),
    ):
        if noise.end_s - noise.start_s >= _SHORTEST_NOISE_S and is_whole(noise):
            return signal_power(window, S.frequencies_hz), noise_power(noise, window, S.frequencies_hz)
    raise Unusable("without a noise window")


def _above_noise(power: Floats, noise: Floats) -> Floats:
    ln_amplitude = ln_usable(power - noise, power > _MIN_SIGNAL_TO_NOISE**2 * noise)
    noise = noise + _shaking_noise(ln_amplitude)
    return ln_usable(power - noise, power > _MIN_SIGNAL_TO_NOISE**2 * noise)


def _shaking_noise(ln_amplitude: Floats) -> Floats:
    """Noise that comes only with the shaking, from tilt or uneven sampling, so that no noise window shows it.

    A source's acceleration falls as f² towards long periods. Where it levels off far below its peak, that is the noise.
    """
    ln_hz = np.log(S.frequencies_hz)
    ln_acceleration = ln_amplitude + 2 * ln_hz
    lowest = np.flatnonzero(np.isfinite(ln_amplitude))[:_FLOOR_FREQUENCIES]
    floor = ln_acceleration[lowest].mean()
    if np.polyfit(ln_hz[lowest], ln_acceleration[lowest], 1)[0] > 0.7 or np.nanmax(ln_acceleration) - floor < np.log(4):
        return np.zeros(len(ln_hz))
    return np.asarray(np.exp(2 * (floor - 2 * ln_hz)))
