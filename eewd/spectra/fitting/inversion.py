"""The generalized inversion of S-wave spectra into source, path and site (Wang, Ren & Wen 2018).

The paper finds the path first and the sites after, which puts each site into the path at its station's distances.
Here both are solved at once, at each frequency, and the error of the path shows where the data cannot part them.
"""

from dataclasses import replace

import numpy as np

from eewd.core.arrays import Flags, Floats
from eewd.core.errors import InputError
from eewd.spectra.fitting.attenuation import Quality
from eewd.spectra.fitting.model import Model
from eewd.spectra.fitting.sets import EventSet

BIN_KM = 5.0
REFERENCE_KM = 30.0
# Expected sizes, in natural logarithms. Their ratios weigh the smoothing against the data.
_RECORD_SIGMA, _SITE_SIGMA, _STEP_SIGMA, _BEND_SIGMA = 0.4, 1.0, 0.5, 0.04
_MOST_PATH_SIGMA = 0.35


class Inversion:
    def __init__(self, event_set: EventSet, quality: Quality, reference: str | None) -> None:
        self._stations, self._assumed = event_set.stations, Model(quality)
        self._reference = reference
        columns = {station: column for column, station in enumerate(self._stations)}
        rows = [(number, record) for number, event in enumerate(event_set.events) for record in event.records]
        self._used = np.array([record.station in columns for _, record in rows])
        records = [record for _, record in rows if record.station in columns]
        self._event = np.array([number for number, _ in rows])[self._used]
        self._station = np.array([columns[record.station] for record in records])
        self._km = np.array([record.distance_km for record in records])
        data = self._assumed.ln_sources(records)
        self._present, self._data = np.isfinite(data), np.nan_to_num(data)
        # A record says something of its site only beside another of the same earthquake, and one such is mere chance.
        company = np.array([self._present[self._event == number].sum(axis=0) for number in range(self._event[-1] + 1)])
        compared = self._present & (company[self._event] >= 2)
        self.measured: Flags = np.array([compared[self._station == c].sum(axis=0) >= 2 for c in columns.values()])
        if reference and not self.measured[columns[reference]].any():
            raise InputError(f"--reference {reference} shares no usable band with other stations: choose another.")

        self._lay_out(np.arange(self._km.min() // BIN_KM, self._km.max() // BIN_KM + 2) * BIN_KM)
        self.resolved = self._resolved()
        near_km, far_km = np.percentile(self._km, (10, 90))
        covered = self._present.sum(axis=0) >= self._present.sum(axis=0).max() / 2
        spanned = (self.distances_km >= near_km) & (self.distances_km <= far_km)
        self.path_is_determined = bool(
            far_km >= 2 * near_km and spanned.sum() >= 5 and self.resolved[spanned][:, covered].mean() >= 0.8
        )
        if not self.path_is_determined:
            self._lay_out(np.empty(0))

    def solve(self, weights: Floats) -> Model:
        """`weights` has one value for each record of each event, in their order."""
        weights, count = weights[self._used], len(self._stations)
        terms = np.column_stack(
            [np.linalg.solve(*self._equations(weights, column)) for column in range(self._data.shape[1])]
        )
        sites = dict(zip(self._stations, terms[:count], strict=True))
        model = replace(self._assumed, distances_km=self.distances_km, path=terms[count:], sites=sites)
        if self._reference is None:
            return model
        # The sites' prior has put their mean at zero. Moving them all by the reference's term puts that at zero.
        known = np.flatnonzero(self.measured[self._stations.index(self._reference)])
        return replace(model, common=-np.interp(np.arange(terms.shape[1]), known, sites[self._reference][known]))

    def _lay_out(self, distances_km: Floats) -> None:
        """The unknowns: a term for each station, then one for each distance."""
        self.distances_km, count = distances_km, len(self._stations)
        self._columns, self._shares = self._station[:, None], np.ones((len(self._km), 1))
        self._prior = np.zeros((count + len(distances_km),) * 2)
        self._prior[:count, :count] = np.eye(count) / _SITE_SIGMA**2
        if not len(distances_km):
            return
        lower, share = np.divmod((self._km - distances_km[0]) / BIN_KM, 1)
        self._columns = np.column_stack((self._station, count + lower, count + lower + 1)).astype(np.int64)
        self._shares = np.column_stack((np.ones(len(share)), 1 - share, share))
        identity = np.eye(len(distances_km))
        anchor = np.abs(distances_km - np.clip(REFERENCE_KM, *np.percentile(self._km, (5, 95)))).argmin()
        self.reference_km = float(distances_km[anchor])
        steps, bends = np.diff(identity, axis=0) / _STEP_SIGMA, np.diff(identity, 2, axis=0) / _BEND_SIGMA
        rules = np.vstack((steps, bends, 1e3 * identity[anchor]))
        self._prior[count:, count:] = rules.T @ rules

    def _equations(self, weights: Floats, frequency: int) -> tuple[Floats, Floats]:
        """The normal equations with the sources eliminated, so that their size does not grow with the events."""
        size, events = len(self._prior), self._event[-1] + 1
        weights, data = weights * self._present[:, frequency] / _RECORD_SIGMA**2, self._data[:, frequency]
        totals = np.maximum(np.bincount(self._event, weights), 1e-12)
        data = data - (np.bincount(self._event, weights * data) / totals)[self._event]
        weighted = weights[:, None] * self._shares
        pairs = self._columns[:, :, None] * size + self._columns[:, None, :]
        normal = np.bincount(pairs.ravel(), (weighted[:, :, None] * self._shares[:, None, :]).ravel(), size * size)
        cells = self._event[:, None] * size + self._columns
        by_event = np.bincount(cells.ravel(), weighted.ravel(), events * size).reshape(events, size)
        matrix = normal.reshape(size, size) - by_event.T @ (by_event / totals[:, None]) + self._prior
        return matrix, np.bincount(self._columns.ravel(), (weighted * data[:, None]).ravel(), size).astype(np.float64)

    def _resolved(self) -> Flags:
        """Where the data, and not the smoothing, give the path: a row for each distance."""
        resolved = np.zeros((len(self.distances_km), self._data.shape[1]), np.bool_)
        for frequency in np.flatnonzero(self._present.any(axis=0)):
            matrix, _ = self._equations(np.ones(len(self._km)), int(frequency))
            sigma = np.sqrt(np.diag(np.linalg.inv(matrix)))[len(self._stations) :]
            km = self._km[self._present[:, frequency]]
            sampled = (self.distances_km > km.min() - BIN_KM) & (self.distances_km < km.max() + BIN_KM)
            resolved[:, frequency] = sampled & (sigma < _MOST_PATH_SIGMA)
        return resolved
