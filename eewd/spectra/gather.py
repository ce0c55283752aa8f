"""From folders to earthquakes with their spectra."""

import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from eewd.core.errors import InputError
from eewd.core.times import iso, to_datetime, to_ns
from eewd.ingest.metadata.catalogue import FILE_NAMES, Quake, folder_catalogue
from eewd.offline.replay import Recording
from eewd.spectra.measuring.lg_waves import measure_lg
from eewd.spectra.measuring.records import RecordedEarthquake, measure_event
from eewd.spectra.measuring.s_waves import measure_s
from eewd.spectra.measuring.traces import AFTER_S, traces_around
from eewd.spectra.source import Phase, S
from eewd.spectra.study import ShowProgress

log = logging.getLogger(__name__)

_LONGEST_TRAVEL_NS = to_ns(120)  # a triggered record begins after its origin


def origins(folder: Path, recording: Recording, catalogue: Sequence[Quake] | None) -> list[Quake]:
    """The part of `catalogue` that falls in the recording, or without one the folder's own earthquakes."""
    start_ns, end_ns = recording.waveforms.start_ns, recording.waveforms.end_ns
    if catalogue is None:
        quakes = folder_catalogue(folder)
        if quakes is None:
            raise InputError(
                f"{folder} has no origins: put {' or '.join(FILE_NAMES)} in it, or give --catalogue or --journal."
            )
    else:
        quakes = [quake for quake in catalogue if start_ns - _LONGEST_TRAVEL_NS < quake.time_ns < end_ns]
    if not any(start_ns - _LONGEST_TRAVEL_NS < quake.time_ns < end_ns for quake in quakes):
        span = " to ".join(iso(to_datetime(time_ns)) for time_ns in (start_ns, end_ns))
        log.warning("%s: no earthquake is listed for the time of the waveforms, %s.", folder, span)
    return sorted(quakes, key=lambda quake: quake.time_ns)


def gather(
    folder: Path, recording: Recording, quakes: Sequence[Quake], phase: Phase, show_progress: ShowProgress
) -> list[RecordedEarthquake]:
    events = []
    for quake, traces in zip(
        show_progress(quakes, f"Measuring {folder}"), traces_around(recording, quakes), strict=True
    ):
        neighbours = [other for other in quakes if 0 < abs(other.time_ns - quake.time_ns) < to_ns(AFTER_S)]
        measure = partial(measure_s, quake, neighbours) if phase is S else partial(measure_lg, quake)
        events.append(measure_event(folder, quake, traces, measure))
    return events
