"""Gather the evidence for a message from the engine's event. Call it on the engine's loop, once the message is out."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from eewd.core.inventory import station_of
from eewd.core.messages import EventMessage, Origin
from eewd.core.times import SECOND_NS, from_datetime
from eewd.formats.evidence import Evidence, PeakAmplitude, PPick, StationMagnitude
from eewd.network.event import Event
from eewd.network.location.locate import rows_of
from eewd.network.location.travel_times import Hypocentre
from eewd.network.magnitude.amplitudes import Amplitudes, observe, residuals
from eewd.network.picks.readings import Reading
from eewd.profiles.model import MEASURES, Amplitude, Measure

_MAGNITUDES = np.arange(-10, 96) / 10
_AT_LEAST = "A lower bound: the record is clipped, or the sensor lacks these periods."
_AT_MOST = "An upper bound: it does not rise above the noise."
_SATURATED = "A larger earthquake would give no more in this window, so it only bounds the magnitude below."
_UNUSED = "Not used: it is a lower bound, and does not rise above the noise."


def evidence_for(message: EventMessage, engine_id: str | None, events: Sequence[Event]) -> Evidence | None:
    """None if the engine does not hold that event. Residuals are against the message's own origin."""
    event = next((each for each in reversed(events) if each.event_id == engine_id), None)
    if event is None or event.size is None:
        return None
    picks, profile = _picks(event, message.origin), event.rules.profile
    by_station = {station_of(pick.channel_id): pick for pick in picks}
    readings = [reading for reading in event.size.readings if reading.station in by_station]
    by_table, amplitudes, magnitudes = profile.method == "published", [], []
    for measure in MEASURES:
        verdicts = dict(_verdicts(observe(readings, measure, profile), profile.amplitudes[measure]))
        for reading in (each for each in readings if measure in each.peaks):
            pick, verdict = by_station[reading.station], verdicts.get(reading.station, _UNUSED)
            amplitudes.append(_amplitude(pick, reading, measure, event.source, verdict))
            if not isinstance(verdict, str):
                magnitudes.append(StationMagnitude(pick, measure, verdict, not by_table))
    return Evidence(picks, amplitudes, magnitudes + list(_decisions(event, by_station, by_table)))


def _picks(event: Event, origin: Origin) -> list[PPick]:
    locator, rows, origin_ns = event.rules.locator, rows_of(event.picks), from_datetime(origin.time)
    source = Hypocentre(origin_ns, origin.latitude, origin.longitude, origin.depth_km, origin.uncertainty_km)
    easts_km, norths_km, distances_km = locator.stations.offsets_km(origin.latitude, origin.longitude, rows)
    columns = locator.paths(source, rows).p_s, distances_km, np.degrees(np.arctan2(easts_km, norths_km)) % 360
    return [
        PPick(
            each.pick.channel_id,
            each.onset_ns,
            each.sigma_s,
            (each.onset_ns - origin_ns) / SECOND_NS - travel_s,
            distance_km,
            azimuth_deg,
            bool(each.glitch),
        )
        for each, (travel_s, distance_km, azimuth_deg) in zip(event.picks, np.array(columns).T.tolist(), strict=True)
    ]


def _verdicts(observed: Amplitudes, relation: Amplitude) -> Iterator[tuple[str, float | str]]:
    """Of each station: the magnitude at which the relation gives its peak, or why there is none."""
    misfits = residuals(observed, relation, _MAGNITUDES)
    for column, station in enumerate(observed.stations):
        misfit = misfits[:, column]
        above = max(int(np.argmax(misfit <= 0)), 1)
        if observed.at_least[column] or observed.at_most[column] or misfit[0] <= 0:
            yield station, _AT_LEAST if observed.at_least[column] else _AT_MOST
        elif misfit[above] > 0 or _MAGNITUDES[above - 1] > observed.ceiling[column]:
            yield station, _SATURATED
        else:
            yield station, float(np.interp(0, -misfit[above - 1 : above + 1], _MAGNITUDES[above - 1 : above + 1]))


def _amplitude(
    pick: PPick, reading: Reading, measure: Measure, source: Hypocentre, verdict: float | str
) -> PeakAmplitude:
    peak, channel_id = reading.peaks[measure], reading.arrival.pick.channel_id
    caveat = verdict if isinstance(verdict, str) else None
    if measure.startswith("p_"):
        return PeakAmplitude(pick, measure, channel_id, peak.amplitude_cm, peak.noise_cm, peak.window_s, caveat)
    # A train's own window counts from S.
    s_minus_p_s = reading.s_s - ((pick.onset_ns - source.time_ns) / SECOND_NS - pick.residual_s)
    window_s = max(peak.window_s + s_minus_p_s, 0.0)
    return PeakAmplitude(pick, measure, None, peak.amplitude_cm, peak.noise_cm, window_s, caveat)


def _decisions(event: Event, picks: Mapping[str, PPick], contribute: bool) -> Iterator[StationMagnitude]:
    for station, decision in event.size.decisions.items() if event.size else ():
        if station in picks:
            note = f"Case {decision.case} of the decision table, from {decision.ptw_s:g} s of P."
            yield StationMagnitude(picks[station], "threshold", decision.magnitude, contribute, note)
