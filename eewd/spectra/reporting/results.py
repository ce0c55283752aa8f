"""The line that each earthquake gets, in JSON and in CSV. Fields may be added, never renamed or removed."""

import json
import math
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from eewd.core.messages import EventMessage
from eewd.core.times import iso, to_datetime
from eewd.spectra.fitting.estimate import Problem, sigma
from eewd.spectra.measuring.records import ASSUMED_DEPTH_KM, MIN_RECORDS, depth_km
from eewd.spectra.source import Phase, moment_magnitude
from eewd.spectra.study import Basis, Solution

_SATURATED_MW = 7.0
_EXPLANATIONS: dict[Problem, str] = {
    "too_few_records": f"Fewer than {MIN_RECORDS} stations are usable.",
    "clipped": f"Fewer than {MIN_RECORDS} stations are usable without the clipped ones.",
    "corner_below_band": "The usable band does not reach the spectrum's plateau, so it gives no moment and no corner.",
    "corner_above_band": "The usable band ends too early to show the corner.",
    "undetermined": "The records disagree too much, or share too narrow a band, to give every parameter.",
}


@dataclass(frozen=True, kw_only=True)
class Result:
    schema: Literal[1] = 1
    folder: str
    time: str
    latitude: float
    longitude: float
    depth_km: float
    catalogue_magnitude: float | None
    phase: str
    set: int | None
    path: Basis
    site: Basis
    station_count: int
    low_hz: float | None = None
    high_hz: float | None = None
    mw: float | None = None
    mw_sigma: float | None = None
    moment_nm: float | None = None
    corner_hz: float | None = None
    corner_sigma_log10: float | None = None
    falloff: float | None = None
    falloff_sigma: float | None = None
    radius_km: float | None = None
    stress_drop_mpa: float | None = None
    stress_drop_sigma_log10: float | None = None
    energy_j: float | None = None
    energy_sigma_log10: float | None = None
    apparent_stress_mpa: float | None = None
    apparent_stress_sigma_log10: float | None = None
    epsilon: float | None = None
    epsilon_sigma: float | None = None
    realtime_magnitude: float | None
    realtime_lpdt_magnitude: float | None
    realtime_length_km: float | None
    realtime_basis: str | None
    realtime_stress_drop_mpa: float | None
    problem: Problem | None
    note: str

    def to_json(self) -> str:
        return json.dumps(asdict(self), allow_nan=False)


def result_of(phase: Phase, solution: Solution, message: EventMessage | None) -> Result:
    event, estimate, quake = solution.event, solution.estimate, solution.event.quake
    rupture, measured = message.rupture if message else None, _measured(phase, solution)
    return Result(
        folder=str(event.folder).encode(errors="replace").decode(),
        time=iso(to_datetime(quake.time_ns)),
        latitude=quake.latitude,
        longitude=quake.longitude,
        depth_km=depth_km(quake),
        catalogue_magnitude=quake.magnitude,
        phase=phase.name,
        set=solution.set_number,
        path=solution.path,
        site=solution.site,
        station_count=len(estimate.spectrum.records if estimate.spectrum else event.records),
        realtime_magnitude=message.magnitude.value if message else None,
        realtime_lpdt_magnitude=message.magnitude.estimates.get("lpdt") if message else None,
        realtime_length_km=rupture.length_km if rupture else None,
        realtime_basis=rupture.basis if rupture else None,
        realtime_stress_drop_mpa=rupture.stress_drop_mpa if rupture else None,
        problem=estimate.problem,
        note=_note(solution, measured.get("mw", -math.inf)),
        **measured,
    )


def _measured(phase: Phase, solution: Solution) -> dict[str, Any]:
    spectrum, samples = solution.estimate.spectrum, solution.estimate.samples
    figures = {name: float(values[0]) for name, values in samples.items()}
    if spectrum:
        figures["low_hz"], figures["high_hz"] = phase.frequencies_hz[spectrum.band[[0, -1]]]
    for name in {"corner_hz", "stress_drop_mpa", "energy_j", "apparent_stress_mpa"} & samples.keys():
        figures[f"{name.rpartition('_')[0]}_sigma_log10"] = sigma(np.log10(samples[name]))
    for name in {"falloff", "epsilon"} & samples.keys():
        figures[f"{name}_sigma"] = sigma(samples[name])
    if "moment_nm" in samples:
        magnitudes = moment_magnitude(samples["moment_nm"])
        figures["mw"], figures["mw_sigma"] = magnitudes[0], sigma(magnitudes)
    return {name: float(f"{value:.3g}") for name, value in figures.items()}


def _note(solution: Solution, mw: float) -> str:
    event, estimate = solution.event, solution.estimate
    sentences = [_EXPLANATIONS[estimate.problem]] if estimate.problem else []
    left_out = [f"{count} {reason}" for reason, count in event.left_out.most_common()]
    if estimate.spectrum and (outliers := len(event.records) - len(estimate.spectrum.records)):
        left_out.append(f"{outliers} far off the level of the others")
    if left_out:
        sentences.append(f"Stations left out: {', '.join(left_out)}.")
    elif not event.records:
        sentences.append("The waveforms do not cover this time.")
    if solution.set_number and solution.path == "assumed":
        sentences.append("The set's distances do not determine the path.")
    if event.quake.depth_km is None:
        sentences.append(f"The depth is taken as {ASSUMED_DEPTH_KM:g} km.")
    if mw >= _SATURATED_MW:
        sentences.append("A rupture this long is no point source: Mw is a lower bound, and the stress drop too high.")
    return " ".join(sentences)
