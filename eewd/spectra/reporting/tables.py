"""The CSV files."""

import csv
import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np

from eewd.core.arrays import Floats
from eewd.spectra.fitting.attenuation import Decay
from eewd.spectra.reporting.results import Result
from eewd.spectra.source import S
from eewd.spectra.study import Attenuation, SetTerms


def write_events(results: Sequence[Result], path: Path) -> None:
    _write(path, [field.name for field in fields(Result)], map(astuple, results))


def write_sites(terms: SetTerms, frequencies_hz: Floats, path: Path) -> None:
    unknown = np.full(len(frequencies_hz), np.nan)
    rows = (
        (station, *_figures(row))
        for station, ln_site in terms.ln_sites.items()
        for row in zip(frequencies_hz, np.exp(ln_site), np.exp(terms.ln_h_over_v.get(station, unknown)), strict=True)
        if math.isfinite(row[1])
    )
    _write(path, ("station", "frequency_hz", "amplification", "h_over_v"), rows)


def write_attenuation(attenuation: Attenuation, path: Path) -> None:
    rows = (
        _figures((distance_km, frequency_hz, math.exp(ln_value)))
        for distance_km, curve in zip(attenuation.distances_km, attenuation.ln_curves, strict=True)
        for frequency_hz, ln_value in zip(S.frequencies_hz, curve, strict=True)
        if math.isfinite(ln_value)
    )
    _write(path, ("distance_km", "frequency_hz", "attenuation"), rows)


def write_decay(decay: Decay, path: Path) -> None:
    rows = (
        _figures((frequency_hz, q, decay.spreading, decay.quality.q0, decay.quality.eta))
        for frequency_hz, q in zip(S.frequencies_hz, decay.q, strict=True)
        if math.isfinite(q)
    )
    _write(path, ("frequency_hz", "q", "spreading", "q0", "eta"), rows)


def _figures(values: Iterable[float]) -> list[float | None]:
    return [float(f"{value:.4g}") if math.isfinite(value) else None for value in values]


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows([_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def _as_text(cell: str) -> str:
    """A spreadsheet runs a cell that begins like a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
