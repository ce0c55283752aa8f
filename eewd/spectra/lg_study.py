"""Lg waves: sources, sites and a Q that may move a little, solved together at each frequency (Shen et al. 2023)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from eewd.core.arrays import Floats
from eewd.spectra.fitting.estimate import SourceEstimate, bootstrap_weights, estimate, too_few
from eewd.spectra.fitting.q_map import QMap
from eewd.spectra.fitting.sets import EventSet, connected_sets
from eewd.spectra.measuring.records import MIN_RECORDS, RecordedEarthquake
from eewd.spectra.source import LG
from eewd.spectra.study import SetTerms, ShowProgress, Solution, Study

_REFERENCE_KM = 100.0
_Q_FREEDOM = 0.1
# A record's scatter over the expected size of a site term, and of a relative change of Q.
_SITE_DAMPING, _Q_DAMPING = 0.4, 4.0


def study_lg(events: Sequence[RecordedEarthquake], show_progress: ShowProgress, q_map: QMap) -> Study:
    solved: dict[RecordedEarthquake, Solution] = {}
    terms = []
    for number, event_set in enumerate(connected_sets(events), 1):
        ln_sources, ln_sites = _invert(event_set, q_map, show_progress)
        ends = np.cumsum([len(event.records) for event in event_set.events])
        for event, own in show_progress(
            list(zip(event_set.events, np.split(ln_sources, ends[:-1]), strict=True)), "Fitting"
        ):
            solved[event] = Solution(event, _estimate(own), "inverted", "inverted", number)
        terms.append(SetTerms(dict(zip(event_set.stations, ln_sites, strict=True)), {}))
    for event in show_progress([event for event in events if event not in solved], "Fitting"):
        enough = len(event.records) >= MIN_RECORDS
        result = _estimate(_ln_sources([event], q_map, q_map.lengths_km([event]))) if enough else too_few(event)
        solved[event] = Solution(event, result, "assumed", "assumed")
    return Study(LG, [solved[event] for event in events], terms)


def _estimate(ln_sources: Floats) -> SourceEstimate:
    return estimate(LG, ln_sources, bootstrap_weights(len(ln_sources)))


def _loss_per_km(q_map: QMap) -> Floats:
    """A row for each cell."""
    q = q_map.q0[:, None] * LG.frequencies_hz ** q_map.eta[:, None]
    return math.pi * LG.frequencies_hz * 1000 / (LG.velocity_m_s * q)


def _ln_sources(events: Sequence[RecordedEarthquake], q_map: QMap, lengths_km: sparse.csr_array) -> Floats:
    """What each record implies with the given Q and a plain site."""
    records = [record for event in events for record in event.records]
    spreading_m = 1000 * np.sqrt(_REFERENCE_KM * np.array([record.distance_km for record in records]))
    ln_path = -np.log(spreading_m)[:, None] - lengths_km @ _loss_per_km(q_map)
    return np.asarray(np.array([record.ln_amplitude for record in records]) - ln_path - LG.ln_excitation)


def _invert(event_set: EventSet, q_map: QMap, show_progress: ShowProgress) -> tuple[Floats, Floats]:
    """The corrected spectrum of each record, and the term of each station."""
    events, stations = event_set.events, event_set.stations
    lengths_km, loss_per_km = q_map.lengths_km(events), _loss_per_km(q_map)
    ln_sources = _ln_sources(events, q_map, lengths_km)
    owners = [number for number, event in enumerate(events) for _ in event.records]
    by_event = sparse.eye_array(len(events), format="csr")[owners]
    names = np.array([record.station for event in events for record in event.records])
    by_station = sparse.csr_array(names[:, None] == np.array(stations), dtype=np.float64)
    ln_sites = np.full((len(stations), len(LG.frequencies_hz)), np.nan)
    for column in show_progress(np.flatnonzero(np.isfinite(ln_sources).any(axis=0)).tolist(), "Inverting"):
        rows = np.flatnonzero(np.isfinite(ln_sources[:, column]))
        losses = lengths_km[rows] @ sparse.diags_array(loss_per_km[:, column])
        sources, sites, data = by_event[rows], by_station[rows], ln_sources[rows, column]
        change = _least_squares(data, (sources, 0), (sites, _SITE_DAMPING), (-losses, _Q_DAMPING))[2]
        data = data + losses @ np.clip(change, 1 / (1 + _Q_FREEDOM) - 1, 1 / (1 - _Q_FREEDOM) - 1)  # a change of 1/Q
        site_terms, measured = _least_squares(data, (sources, 0), (sites, _SITE_DAMPING))[1], sites.sum(axis=0) > 0
        site_terms[measured] -= site_terms[measured].sum() / max(1, measured.sum())
        ln_sources[rows, column], ln_sites[measured, column] = data - sites @ site_terms, site_terms[measured]
    return ln_sources, ln_sites


def _least_squares(data: Floats, *blocks: tuple[sparse.csr_array, float]) -> list[Floats]:
    """The unknowns of each block of columns, which comes with its damping."""
    sizes = [matrix.shape[1] for matrix, _ in blocks]
    damping = sparse.diags_array(np.repeat([float(damping) for _, damping in blocks], sizes))
    system = sparse.vstack((sparse.hstack([matrix for matrix, _ in blocks]), damping), format="csr")
    right = np.concatenate((data - data.mean(), np.zeros(sum(sizes))))
    return np.split(lsqr(system, right, atol=1e-9, btol=1e-9, iter_lim=20 * sum(sizes))[0], np.cumsum(sizes)[:-1])
