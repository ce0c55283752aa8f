"""Plots of sources: each spectrum with its fit, and stress drop against moment."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from eewd.core.listing import counted
from eewd.spectra.fitting.estimate import Spectrum
from eewd.spectra.reporting.results import Result
from eewd.spectra.source import Phase, moment_magnitude, moment_of


def plot_spectrum(phase: Phase, spectrum: Spectrum, result: Result, path: Path) -> None:
    figure = Figure((7, 5.5), layout="constrained")
    axes, frequencies_hz = figure.subplots(), phase.frequencies_hz
    lines = axes.loglog(frequencies_hz, np.exp(spectrum.records.T), color="0.75", linewidth=0.6)
    lines[0].set_label(counted(len(lines), "station"))
    axes.plot(frequencies_hz, np.exp(spectrum.stacked), color="black", linewidth=2, label="their stack")
    if result.mw is not None:
        label = f"fit: Mw {result.mw:.2f} ± {result.mw_sigma:.2f}"
        axes.plot(frequencies_hz, np.exp(spectrum.fitted), color="tab:red", label=label)
    if result.corner_hz is not None:
        label = f"corner {result.corner_hz:g} Hz, stress drop {result.stress_drop_mpa:g} MPa"
        axes.axvline(result.corner_hz, color="tab:red", linestyle=":", label=label)
    for name, magnitude, colour in (
        ("catalogue", result.catalogue_magnitude, "tab:blue"),
        ("real-time LPDT", result.realtime_lpdt_magnitude, "tab:green"),
    ):
        if magnitude is not None:
            axes.axhline(moment_of(magnitude), color=colour, linestyle="--", label=f"{name} M{magnitude:.1f}")
    axes.set(xlabel="Frequency (Hz)", ylabel="Moment-rate spectrum (N·m)", xlim=frequencies_hz[[0, -1]])
    axes.set_title(f"{result.time}, {phase.name.title()} waves\npath {result.path}, sites {result.site}")
    axes.legend(loc="lower left")
    figure.supxlabel(textwrap.fill(result.note, 110), fontsize="small")
    figure.savefig(path)


def plot_stress_drops(results: Sequence[Result], path: Path) -> None:
    figure = Figure((7, 5), layout="constrained")
    axes, handles = figure.subplots(), {}
    for result in results:
        ends = []
        if result.moment_nm and result.stress_drop_mpa:
            ends.append((result.moment_nm, result.stress_drop_mpa))
            factors = 10 ** (np.array([-1, 1]) * (result.stress_drop_sigma_log10 or 0))
            axes.plot([result.moment_nm] * 2, result.stress_drop_mpa * factors, color="black", linewidth=1)
            (handles["spectra, with one sigma"],) = axes.plot(*ends[-1], "o", color="black", zorder=3)
        if result.realtime_magnitude is not None and result.realtime_stress_drop_mpa:
            ends.append((moment_of(result.realtime_magnitude), result.realtime_stress_drop_mpa))
            face = "tab:green" if result.realtime_basis == "lpdt" else "white"
            label = f"real time, length from {'the LPDT curve' if result.realtime_basis == 'lpdt' else 'scaling'}"
            (handles[label],) = axes.plot(*ends[-1], "s", color="tab:green", markerfacecolor=face, zorder=3)
        if len(ends) == 2:
            (handles["the same earthquake"],) = axes.plot(*zip(*ends, strict=True), color="0.8", zorder=1)
    axes.set(xscale="log", yscale="log", xlabel="Moment (N·m)", ylabel="Stress drop (MPa)")
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    axes.set(xlim=(left / 3, right * 3), ylim=(min(bottom, 0.1), max(top, 100)))
    axes.twiny().set(xlim=moment_magnitude(np.array(axes.get_xlim())), xlabel="Mw")
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path)
