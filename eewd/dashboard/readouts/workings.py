"""What lies behind an event's message: its picks, the stations' shaking, their decisions and the LPDT curve."""

from eewd.core.inventory import station_of
from eewd.core.times import SECOND_NS
from eewd.dashboard.readouts.recorded import recorded_intensities
from eewd.dashboard.readouts.traces import TRACE_COUNT
from eewd.engine import Engine
from eewd.network.event import Event
from eewd.network.rupture.rupture import RuptureEstimate
from eewd.network.sizing import EventSize

_MOST_PICKS = 1000


def workings_of(engine: Engine, event: Event, size: EventSize, now_ns: int, until_ns: int) -> dict[str, object]:
    """Shaking after `until_ns` is not this event's."""
    scale = event.rules.settings.intensity_scale
    return {
        "time_s": now_ns / SECOND_NS,
        "picked_rows": [arrival.station for arrival in event.picks[:_MOST_PICKS]],
        "recorded": recorded_intensities(engine, scale, event.source.time_ns, until_ns),
        "first_picks": _first_picks(event, size),
        "lpdt": _lpdt(size.extent),
    }


def _first_picks(event: Event, size: EventSize) -> list[dict[str, object]]:
    readings, picks = {reading.station: reading for reading in size.readings}, []
    for arrival in event.picks[:TRACE_COUNT]:
        station = station_of(arrival.pick.channel_id)
        reading, decision = readings.get(station), size.decisions.get(station)
        picks.append(
            {
                "station": station,
                "p_time_s": arrival.onset_ns / SECOND_NS,
                "s_time_s": reading and event.source.time_ns / SECOND_NS + reading.s_s,
                "distance_km": reading and round(reading.epicentral_km, 1),
                "decision": decision,
            }
        )
    return picks


def _lpdt(extent: RuptureEstimate) -> dict[str, object] | None:
    if (curve := extent.curve) is None:
        return None
    return {
        "window_s": curve.window_s.round(2).tolist(),
        "log_pd": curve.log_pd.round(3).tolist(),
        "fit": None if extent.model is None else extent.model().round(3).tolist(),
        "plateau_s": extent.plateau_s,
    }
