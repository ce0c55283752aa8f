"""All that the shaking of an event is predicted from."""

from dataclasses import dataclass

from eewd.core.arrays import Floats, Integers
from eewd.network.rupture.line import FaultLines, SourceEstimate
from eewd.network.rupture.peaks import StationPeaks


@dataclass(frozen=True, slots=True)
class Footprint:
    source: SourceEstimate
    lines: FaultLines | None
    peaks: StationPeaks
    vertical_cm_s: Floats  # for each station of `peaks`
    recent_cm_s: Floats  # likewise, in the last seconds of its data
    shaking_rows: Integers  # in `Stations`: those whose present motion is this event's
    told_cm_s: Floats  # by row of `Stations`, the peak velocities when they were last news
    is_news: bool
