"""The Lg spectrum of one sensor's vertical (Shen et al. 2023)."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from eewd.ingest.metadata.catalogue import Quake
from eewd.spectra.measuring.fourier import TAPER, noise_power, signal_power, tapered_window
from eewd.spectra.measuring.records import StationRecord, before_p_s, epicentral_km, ln_usable
from eewd.spectra.measuring.screening import Unusable, check_signal, is_whole
from eewd.spectra.measuring.traces import GroundTrace
from eewd.spectra.source import LG

MIN_DISTANCE_KM, MAX_DISTANCE_KM = 200.0, 1000.0
_FASTEST_KM_S, _SLOWEST_KM_S, _WIDTH_KM_S = 3.7, 2.9, 0.6
_MIN_OVER_PRE_EVENT, _MIN_OVER_PRE_LG = 2.0, 1.0
_SHORTEST_NOISE_S = 5.0


def measure_lg(quake: Quake, components: Sequence[GroundTrace]) -> StationRecord:
    distance_km = epicentral_km(quake, components[0].channel)
    if not MIN_DISTANCE_KM <= distance_km <= MAX_DISTANCE_KM:
        raise Unusable(f"outside {MIN_DISTANCE_KM:g} to {MAX_DISTANCE_KM:g} km")
    trace = next((trace for trace in components if trace.channel.vertical), None)
    if trace is None:
        raise Unusable("without a vertical")
    start_s, end_s = strongest_window(trace, distance_km)
    window = tapered_window(trace, start_s, end_s)
    check_signal(window)
    length_s, p_s = (1 + 2 * TAPER) * (end_s - start_s), before_p_s(distance_km)
    noises = trace.between(p_s - length_s, p_s), trace.between(start_s - length_s, start_s)
    if not all(noise.end_s - noise.start_s >= _SHORTEST_NOISE_S and is_whole(noise) for noise in noises):
        raise Unusable("without a noise window")
    power = signal_power(window, LG.frequencies_hz)
    pre_event, pre_lg = (noise_power(noise, window, LG.frequencies_hz) for noise in noises)
    usable = (power > _MIN_OVER_PRE_EVENT**2 * pre_event) & (power > _MIN_OVER_PRE_LG**2 * pre_lg)
    return StationRecord(trace.channel, distance_km, ln_usable(power - pre_event, usable), np.full(len(power), np.nan))


def strongest_window(trace: GroundTrace, distance_km: float) -> tuple[float, float]:
    """The span of group velocities with the most energy at 0.5 to 5 Hz, as times after the origin."""
    first_s, last_s = distance_km / _FASTEST_KM_S, distance_km / _SLOWEST_KM_S
    if trace.start_s > first_s or trace.end_s < last_s:
        raise Unusable("not recording throughout")
    trace = trace.between(first_s - 10, last_s)
    if not is_whole(trace):
        raise Unusable("with gaps")
    counts = np.nan_to_num(trace.counts - np.nanmean(trace.counts))
    energy = np.cumsum(
        signal.sosfilt(signal.butter(4, (0.5, 5), "bandpass", fs=trace.rate_hz, output="sos"), counts) ** 2
    )
    times_s = trace.start_s + np.arange(len(energy)) / trace.rate_hz
    fronts_km_s = np.linspace(_FASTEST_KM_S, _SLOWEST_KM_S + _WIDTH_KM_S, 21)
    starts_s, ends_s = distance_km / fronts_km_s, distance_km / (fronts_km_s - _WIDTH_KM_S)
    best = np.argmax(np.interp(ends_s, times_s, energy) - np.interp(starts_s, times_s, energy))
    return float(starts_s[best]), float(ends_s[best])
