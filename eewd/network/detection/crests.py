"""Strong shaking where there is no event starts one, even if its picks fit no source.

A foreshock too small to declare leaves the pickers deaf or mistaken when its main shock's P comes. The S wave cannot be
missed: its crest, the peak of a station's shaking, moves outwards and weakens as it goes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eewd.core.arrays import Floats
from eewd.core.inventory import sensor_of
from eewd.core.observations import FRAME_NS
from eewd.core.times import SECOND_NS, to_ns
from eewd.network.detection import associate, identity
from eewd.network.detection.screening import not_local, site_count
from eewd.network.event import Event, Rules
from eewd.network.location.by_crests import CrestFit, locate_by_crests
from eewd.network.location.locate import Locator, rows_of
from eewd.network.location.travel_times import log_decay
from eewd.network.picks.arrivals import Arrival
from eewd.network.picks.envelopes import SHAKEN_CM_S2, Envelopes
from eewd.network.picks.inferred import InferredPicks

FRAMES_PER_S = SECOND_NS // FRAME_NS
WATCHED, RECENT = 90 * FRAMES_PER_S, 40 * FRAMES_PER_S
WATCHED_STATIONS, LEAST_CRESTS = 12, 3
PASSED, LASTING, LASTING_SHARE = 2 * FRAMES_PER_S, 3 * FRAMES_PER_S, 0.2
CREST_OVER_QUIET, P_OVER_QUIET = 15.0, 2.5
P_SHARES = (0.02, 0.6)  # of the crest, what comes between P and S
MOST_MISFIT = 2.0
AGREEING_SHARE = 0.6
REACHED_CM_S2 = 0.05  # where an event shakes this hard, what follows is for its own watch to find


class _Record(NamedTuple):
    pick: Arrival  # any of the station's: it names the sensor
    first_frame: int
    vector_cm_s2: Floats  # up to its newest frame, and zero where none has come

    def quiet_cm_s2(self, first: int = 0) -> float:
        """Its level when least shaken, from an index on."""
        since = self.vector_cm_s2[max(first, 0) :]
        return float(np.quantile(since[since > 0], 0.1))


class _Crest(NamedTuple):
    record: _Record
    time_ns: int  # when the shaking reached half of its peak
    peak_cm_s2: float


class Crests:
    def __init__(self, envelopes: Envelopes, inferred: InferredPicks) -> None:
        self._envelopes, self._inferred = envelopes, inferred
        self._watched_ns = 0

    def detect(self, pool: Sequence[Arrival], events: list[Event], rules: Rules, now_ns: int) -> Event | None:
        """`pool` holds the picks that may still start an event. Only their stations are looked at."""
        if now_ns - self._watched_ns < SECOND_NS:
            return None
        self._watched_ns, locator, least = now_ns, rules.locator, rules.settings.min_stations
        records = self._records(pool, events, locator, now_ns // FRAME_NS)
        fit = _fit(locator, [crest for record in records if (crest := _crest(record))])
        onsets_ns = _onsets_ns(locator, fit, records) if fit else {}
        if not fit or site_count(locator, list(onsets_ns)) < least:
            return None
        trial = [each for pick, onset_ns in onsets_ns.items() if (each := self._inferred.infer(pick, onset_ns, now_ns))]
        if len(trial) < least or not_local(locator, trial):
            return None
        picks = sorted(self._inferred.expect(onsets_ns, now_ns), key=associate.onset_order)
        owner = _led_astray(events, picks)
        picks = [each for each in picks if not each.claimed or (owner and each in owner.picks)]
        if len(picks) < least:
            return None
        return identity.move(owner, fit.source, picks) if owner else identity.begin(fit.source, picks, events, rules)

    def _records(self, pool: Sequence[Arrival], events: Sequence[Event], locator: Locator, now: int) -> list[_Record]:
        """Of the stations around the first that was shaken hard beyond the reach of any event."""
        shaken = self._envelopes.shaken_since(now - RECENT)
        if len(shaken) < LEAST_CRESTS:
            return []
        picks = list({each.station: each for each in pool if each.glitch is False}.values())
        for event in events:
            if picks and event.levels and not _is_failing(event):
                decays = log_decay(locator.paths(event.source, rows_of(picks)).hypocentral_km)
                reached = (event.levels.levels[-1] - decays > np.log10(REACHED_CM_S2)).tolist()
                picks = [each for each, is_reached in zip(picks, reached, strict=True) if not is_reached]
        felt = [each for each in picks if sensor_of(each.pick.channel_id) in shaken]
        if len(felt) < LEAST_CRESTS:
            return []
        apart_km = locator.stations.offsets_km(felt[0].channel.latitude, felt[0].channel.longitude, rows_of(picks))[2]
        picks = [picks[index] for index in apart_km.argsort()[:WATCHED_STATIONS].tolist()]
        _, vectors = self._envelopes.accelerations([[each.pick.channel_id] for each in picks], now - WATCHED, now)
        records = []
        for pick, vector in zip(picks, vectors, strict=True):
            if len(heard := np.flatnonzero(vector > 0)):
                records.append(_Record(pick, now - WATCHED, np.nan_to_num(vector[: heard[-1] + 1])))
        return records


def _is_failing(event: Event) -> bool:
    return event.rejected_since_ns is not None and not event.closed


def _led_astray(events: Sequence[Event], picks: Sequence[Arrival]) -> Event | None:
    """A failing event that began at these stations. It is set right, rather than cancelled and declared again."""
    rows = {each.station for each in picks}
    return next((each for each in events if _is_failing(each) and each.picks and each.picks[0].station in rows), None)


def _crest(record: _Record) -> _Crest | None:
    """None until the shaking has peaked, and for a spike."""
    vector = record.vector_cm_s2
    top = int(vector.argmax())
    peak = vector.item(top)
    passed, lasting = len(vector) - top > PASSED, (vector > LASTING_SHARE * peak).sum() >= LASTING
    if not (passed and lasting and peak > max(SHAKEN_CM_S2, CREST_OVER_QUIET * record.quiet_cm_s2())):
        return None
    high = np.flatnonzero(vector[: top + 1] > peak / 2)
    rose = high[np.diff(high, prepend=-WATCHED) > PASSED].item(-1)  # P may be as strong, with a lull after it
    return _Crest(record, (record.first_frame + rose) * FRAME_NS, peak)


def _fit(locator: Locator, crests: list[_Crest]) -> CrestFit | None:
    """Of a source that explains most of the crests."""
    least = max(LEAST_CRESTS, AGREEING_SHARE * len(crests))
    while len(crests) >= least:
        records, times_ns, peaks_cm_s2 = zip(*crests, strict=True)
        rows = rows_of([record.pick for record in records])
        fit = locate_by_crests(locator, rows, np.array(times_ns), np.array(peaks_cm_s2))
        if fit.misfits.max() <= MOST_MISFIT:
            return fit
        del crests[int(fit.misfits.argmax())]
    return None


def _onsets_ns(locator: Locator, fit: CrestFit, records: Sequence[_Record]) -> dict[Arrival, int]:
    """When P was due at the stations that shook ahead of S as its P would make them. Empty if too many did not."""
    source, onsets_ns, farthest_km = fit.source, {}, 0.0
    paths = locator.paths(source, rows_of([record.pick for record in records]))
    for record, (epicentral_km, hypocentral_km, p_s, s_s) in zip(records, paths.by_station(), strict=True):
        first, stop = ((source.time_ns + to_ns(each)) // FRAME_NS - record.first_frame for each in (p_s, s_s))
        before_s = record.vector_cm_s2[max(first, 0) : max(stop, 0)]
        if len(before_s) >= PASSED:
            p_cm_s2, crest_cm_s2 = float(np.median(before_s)), 10 ** (fit.level - log_decay(hypocentral_km))
            least_cm_s2 = max(P_OVER_QUIET * record.quiet_cm_s2(first - RECENT), P_SHARES[0] * crest_cm_s2)
            if least_cm_s2 < p_cm_s2 < P_SHARES[1] * crest_cm_s2:
                onsets_ns[record.pick], farthest_km = source.time_ns + to_ns(p_s), max(farthest_km, epicentral_km)
    others = locator.stations.watching(
        source.latitude, source.longitude, farthest_km, source.time_ns, rows_of(list(onsets_ns))
    )
    return onsets_ns if len(onsets_ns) >= AGREEING_SHARE * (len(onsets_ns) + len(others)) else {}
