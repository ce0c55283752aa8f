"""S waves: sets of earthquakes are inverted, and the rest take an assumed or a stored path and sites."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.errors import InputError
from eewd.core.listing import name_some
from eewd.spectra.fitting.attenuation import Quality, fit_decay
from eewd.spectra.fitting.estimate import bootstrap_weights, estimate, too_few
from eewd.spectra.fitting.inversion import Inversion
from eewd.spectra.fitting.model import Model
from eewd.spectra.fitting.ratio import ln_ratio_correction
from eewd.spectra.fitting.sets import MIN_EVENTS, EventSet, connected_sets
from eewd.spectra.measuring.records import MIN_RECORDS, RecordedEarthquake
from eewd.spectra.source import FREE_SURFACE, S
from eewd.spectra.study import Attenuation, SetTerms, ShowProgress, Solution, Study

log = logging.getLogger(__name__)


def study_with_model(events: Sequence[RecordedEarthquake], show_progress: ShowProgress, model: Model) -> Study:
    if not any(record.station in model.sites for event in events for record in event.records):
        log.warning("No usable record is from a station of the model. Is it this region's?")
    return Study(S, [_alone(event, model) for event in show_progress(events, "Fitting")], [])


def study_s(
    events: Sequence[RecordedEarthquake], show_progress: ShowProgress, quality: Quality, reference: str | None
) -> Study:
    sets = connected_sets(events)
    reference = reference and _reference_station(reference, sets)
    solved: dict[RecordedEarthquake, Solution] = {}
    terms = []
    for number, event_set in enumerate(sets, 1):
        solutions, set_terms = _invert(
            event_set, quality, reference if reference in event_set.stations else None, show_progress
        )
        solved |= {solution.event: replace(solution, set_number=number) for solution in solutions}
        terms.append(set_terms)
    rest = [event for event in events if event not in solved]
    solved |= {event: _alone(event, Model(quality)) for event in show_progress(rest, "Fitting")}
    return Study(S, [solved[event] for event in events], terms)


def _reference_station(name: str, sets: Sequence[EventSet]) -> str:
    stations = {station.upper(): station for event_set in sets for station in event_set.stations}
    if name.strip().upper() in stations:
        return stations[name.strip().upper()]
    cure = f"choose among {name_some(list(stations.values()))}" if stations else "add earthquakes, or leave it out"
    raise InputError(
        f"--reference {name} is not a station with usable records of {MIN_EVENTS} earthquakes, each of them at"
        f" {MIN_RECORDS} such stations: {cure}."
    )


def _alone(event: RecordedEarthquake, model: Model) -> Solution:
    if len(event.records) < MIN_RECORDS:
        result = too_few(event)
    else:
        result = estimate(S, model.ln_sources(event.records), bootstrap_weights(len(event.records)))
    known_site = any(record.station in model.sites for record in event.records)
    return Solution(
        event, result, "model" if len(model.distances_km) else "assumed", "model" if known_site else "assumed"
    )


def _invert(
    event_set: EventSet, quality: Quality, reference: str | None, show_progress: ShowProgress
) -> tuple[list[Solution], SetTerms]:
    events, inversion = event_set.events, Inversion(event_set, quality, reference)
    ends = np.cumsum([len(event.records) for event in events])
    weights = bootstrap_weights(ends[-1])
    models = [inversion.solve(row) for row in show_progress(list(weights), "Inverting")]
    terms = SetTerms(
        {
            station: np.where(measured, models[0].sites[station] + models[0].common + math.log(FREE_SURFACE), np.nan)
            for station, measured in zip(event_set.stations, inversion.measured, strict=True)
        },
        {station: _ln_h_over_v(station, events) for station in event_set.stations},
        reference,
        _attenuation(inversion, models[0]) if inversion.path_is_determined else None,
        ln_ratio_correction(events, models[0]),
    )
    if terms.ln_ratio_correction is not None:
        models = [replace(model, common=model.common + terms.ln_ratio_correction) for model in models]
    solutions = []
    for event, own in show_progress(list(zip(events, np.split(weights, ends[:-1], axis=1), strict=True)), "Fitting"):
        result = estimate(S, np.array([model.ln_sources(event.records) for model in models]), own)
        solutions.append(Solution(event, result, "inverted" if terms.attenuation else "assumed", "inverted"))
    return solutions, replace(terms, model=models[0])


def _attenuation(inversion: Inversion, model: Model) -> Attenuation:
    rows = inversion.distances_km > 0
    distances_km = inversion.distances_km[rows]
    curves = model.ln_path(distances_km) - model.ln_path(np.array([max(inversion.reference_km, distances_km[0])]))
    curves = np.where(inversion.resolved[rows], curves, np.nan)
    beyond = distances_km >= inversion.reference_km
    return Attenuation(distances_km, curves, inversion.reference_km, fit_decay(distances_km[beyond], curves[beyond]))


def _ln_h_over_v(station: str, events: Sequence[RecordedEarthquake]) -> Floats:
    ratios = [record.ln_h_over_v for event in events for record in event.records if record.station == station]
    return np.asarray(np.ma.masked_invalid(ratios).mean(axis=0).filled(np.nan))
