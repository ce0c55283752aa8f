"""Plots of an inverted set: its attenuation and its sites."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from eewd.core.arrays import Floats
from eewd.core.listing import counted
from eewd.spectra.source import S
from eewd.spectra.study import Attenuation, SetTerms

_SHOWN_HZ = (0.5, 1, 2, 5, 10)
_MOST_PANELS = 120


def plot_attenuation(attenuation: Attenuation, path: Path) -> None:
    figure = Figure((11, 4.5), layout="constrained")
    curves, quality = figure.subplots(1, 2)
    distances_km, decay = attenuation.distances_km, attenuation.decay
    for shown_hz in _SHOWN_HZ:
        ln_curve = attenuation.ln_curves[:, np.abs(S.frequencies_hz - shown_hz).argmin()]
        if np.isfinite(ln_curve).sum() > 1:
            curves.plot(distances_km, np.exp(ln_curve), label=f"{shown_hz} Hz")
    curves.semilogy(distances_km, attenuation.reference_km / distances_km, "k:", label="1/R")
    curves.set(xlabel="Hypocentral distance (km)", ylabel=f"Amplitude relative to {attenuation.reference_km:g} km")
    curves.legend()
    if decay:
        frequencies_hz = S.frequencies_hz[np.isfinite(decay.q)]
        quality.loglog(S.frequencies_hz, decay.q, "ko", markersize=4)
        label = f"Q = {decay.quality.q0:.0f} f^{decay.quality.eta:.2f}, with spreading R^−{decay.spreading:.2f}"
        quality.plot(frequencies_hz, decay.quality.at(frequencies_hz), color="tab:red", label=label)
        quality.set(xlabel="Frequency (Hz)", ylabel="Q")
        quality.legend()
    else:
        quality.text(0.5, 0.5, "These curves do not determine spreading and Q.", horizontalalignment="center")
        quality.set_axis_off()
    figure.savefig(path)


def plot_sites(terms: SetTerms, frequencies_hz: Floats, path: Path) -> None:
    stations = sorted(terms.ln_sites, key=lambda station: station != terms.reference)[:_MOST_PANELS]
    columns = math.ceil(math.sqrt(len(stations)))
    rows = math.ceil(len(stations) / columns)
    figure = Figure((1.5 + 2.6 * columns, 1.2 + 1.9 * rows), layout="constrained")
    # One scale for all, set by hand: shared axes take minutes to draw for a large network.
    values = np.exp([*terms.ln_sites.values(), *terms.ln_h_over_v.values()])
    limits = np.nanmin(values, initial=0.5) / 1.2, np.nanmax(values, initial=10) * 1.2
    for number, station in enumerate(stations, 1):
        axes = figure.add_subplot(rows, columns, number, xscale="log", yscale="log")
        axes.plot(frequencies_hz, np.exp(terms.ln_sites[station]), color="black", label="inverted")
        if station in terms.ln_h_over_v:
            axes.plot(frequencies_hz, np.exp(terms.ln_h_over_v[station]), color="tab:blue", linewidth=1, label="H/V")
        axes.set(xlim=frequencies_hz[[0, -1]], ylim=limits)
        axes.minorticks_off()
        axes.xaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(color="0.9")
        axes.set_title(
            station + (" (reference)" if station == terms.reference else ""), parse_math=False, size="medium"
        )
    figure.axes[0].legend(fontsize="small")
    figure.suptitle(
        f"{len(stations)} of {counted(len(terms.ln_sites), 'site')}, relative to {terms.reference or 'their mean'}",
        parse_math=False,
    )
    figure.supxlabel("Frequency (Hz)")
    figure.supylabel("Amplification")
    figure.savefig(path)
