"""The intensity that each station has recorded."""

import numpy as np

from eewd.core.messages import Scale
from eewd.core.observations import FRAME_NS
from eewd.engine import Engine
from eewd.network.picks.motions import as_horizontal
from eewd.network.rupture.attenuation import PGV
from eewd.shaking.intensity import intensity_rows, mmi_of_pgv

_FELT = 1.5


def recorded_intensities(engine: Engine, scale: Scale, start_ns: int, end_ns: int) -> dict[int, float]:
    """By row, from the peak velocity between two times. Stations that felt nothing are left out."""
    motions, first = engine.network.motions, start_ns // FRAME_NS
    (sensors,) = (motions.newest[: motions.sensor_count] >= first).nonzero()
    if not len(sensors):
        return {}
    found = motions.peaks(sensors, np.full_like(sensors, first), np.full_like(sensors, end_ns // FRAME_NS + 1))
    intensities = intensity_rows(mmi_of_pgv(as_horizontal(found.T)[PGV]), scale)
    order = np.argsort(intensities)  # so that a station's strongest sensor comes last, and stays
    order = order[intensities[order] >= _FELT]
    return dict(zip(motions.stations[sensors[order]].tolist(), intensities[order].tolist(), strict=True))
