"""Lg's Q: one value for the whole region, or the user's grid of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse, spatial

from eewd.core.arrays import Floats
from eewd.core.errors import InputError
from eewd.core.geo import EARTH_RADIUS_KM
from eewd.ingest.metadata.table import read_table
from eewd.spectra.fitting.attenuation import Quality
from eewd.spectra.measuring.records import RecordedEarthquake

_COLUMNS = {"latitude": ("lat",), "longitude": ("lon", "long"), "q0": ("q", "qo"), "eta": ()}
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360), "q0": (10, 10_000), "eta": (0, 1.5)}
_STEPS = 200  # along a path


@dataclass(frozen=True)
class QMap:
    """Each place takes the values of the nearest node."""

    nodes_km: Floats  # from the Earth's centre
    q0: Floats
    eta: Floats
    reach_km: float  # how far from every node the map ends

    def lengths_km(self, events: Sequence[RecordedEarthquake]) -> sparse.csr_array:
        """How far each record's path runs in each node's cell."""
        tree, rows = spatial.KDTree(self.nodes_km), []
        for event in events:
            for record in event.records:
                start, end = (_position_km(at.latitude, at.longitude) for at in (event.quake, record.channel))
                chord = start + np.outer((np.arange(_STEPS) + 0.5) / _STEPS, end - start)
                apart_km, cells = tree.query(EARTH_RADIUS_KM * chord / np.linalg.norm(chord, axis=1, keepdims=True))
                if apart_km.max() > self.reach_km:
                    raise InputError(
                        f"The path from {event.quake.latitude:g}, {event.quake.longitude:g} to {record.station} leaves"
                        f" the Q grid by {apart_km.max():.0f} km: extend the grid, and check which column is latitude."
                    )
                steps_km = np.full(_STEPS, record.distance_km / _STEPS)
                rows.append(sparse.csr_array((steps_km, (np.zeros_like(cells), cells)), shape=(1, len(self.q0))))
        return sparse.vstack(rows, format="csr")


def uniform_q(quality: Quality) -> QMap:
    return QMap(np.zeros((1, 3)), np.array([quality.q0]), np.array([quality.eta]), np.inf)


def read_q_grid(path: Path) -> QMap:
    nodes = []
    for row in read_table(path, _COLUMNS, list(_COLUMNS)):
        for column, (low, high) in _RANGES.items():
            if not low <= row.number(column) <= high:
                raise row.error(column, f"is outside {low} to {high}; correct it")
        nodes.append([row.number(column) for column in _COLUMNS])
    if len({(latitude, longitude) for latitude, longitude, _, _ in nodes}) < 2:
        raise InputError(f"{path} has fewer than two nodes: add rows, or give one Q for the region with --q.")
    nodes_km = np.array([_position_km(latitude, longitude) for latitude, longitude, _, _ in nodes])
    spacing_km = spatial.KDTree(distinct := np.unique(nodes_km, axis=0)).query(distinct, 2)[0].max()
    return QMap(nodes_km, np.array(nodes)[:, 2], np.array(nodes)[:, 3], 2 * spacing_km)


def _position_km(latitude: float, longitude: float) -> Floats:
    north, east = np.radians((latitude, longitude))
    direction: Floats = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    return EARTH_RADIUS_KM * direction
