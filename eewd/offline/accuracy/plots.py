"""Errors against time, one line an earthquake."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from eewd.core.times import SECOND_NS, from_datetime
from eewd.offline.accuracy.scores import epicentre_error_km, reference_length_km
from eewd.offline.accuracy.trial import Trial


def plot_errors(trials: Sequence[Trial], path: Path) -> None:
    figure = Figure(figsize=(9, 10), layout="constrained")
    magnitude, epicentre, length = panels = figure.subplots(3, sharex=True)
    colours = ScalarMappable(Normalize(3, 8), colormaps["viridis"])
    for quake, declared in (pair for trial in trials for pair in trial.pairs):
        if declared is None:
            continue
        messages, reference_km = declared.messages, reference_length_km(quake)
        times_s = [(from_datetime(message.data_time) - declared.fourth_p_ns) / SECOND_NS for message in messages]
        colour = "grey" if quake.magnitude is None else colours.to_rgba(np.array([quake.magnitude]))[0]
        lines = [(epicentre, [epicentre_error_km(quake, message) for message in messages])]
        if quake.magnitude is not None:
            lines.append((magnitude, [message.magnitude.value - quake.magnitude for message in messages]))
        if reference_km:
            lines.append((length, [m.rupture.length_km / reference_km if m.rupture else np.nan for m in messages]))
        for panel, values in lines:
            panel.step(times_s, values, where="post", color=colour, marker="o", markevery=[-1], markersize=4)
    magnitude.axhspan(-0.5, 0.5, color="0.92")
    length.axhspan(0.5, 2, color="0.92")
    magnitude.set(ylabel="magnitude less the catalogue's")
    epicentre.set(ylabel="epicentre error (km)", yscale="log")
    length.set(
        ylabel="rupture length over the reference", yscale="log", xlabel="seconds after P reached the fourth station"
    )
    length.set_xscale("symlog", linthresh=5)
    length.set_xticks([0, 1, 2, 3, 5, 10, 20, 50, 100, 200])
    length.set_xlim(left=0)
    length.xaxis.set_major_formatter(ScalarFormatter())
    for panel in panels:
        panel.grid(color="0.85")
    figure.colorbar(colours, ax=panels, label="catalogue magnitude", shrink=0.5)
    figure.savefig(path, dpi=110)
