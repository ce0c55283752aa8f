"""Strong shaking where there is no event starts one, even if its picks fit no source.

A foreshock too small to declare leaves the pickers deaf or mistaken when its main shock's P comes. The S wave cannot be
missed: its crest, the peak of a station's shaking, moves outwards and weakens as it goes.
"""

import math
from collections.abc import Sequence
from itertools import compress, islice
from typing import NamedTuple

import numpy as np

from eewd.core.arrays import Flags, Floats, Integers
from eewd.core.inventory import sensor_of
from eewd.core.observations import ACCELERATION_CM_S2, FRAME_NS, FRAMES_PER_S, NOISE_FRAMES, SHORT_CM
from eewd.core.times import SECOND_NS, to_ns
from eewd.network.detection import associate, identity
from eewd.network.detection.screening import CLEAR_JUMP, DISTANT_HZ, FAINT_CM_S2, LOCAL_CM_S2, not_local, site_count
from eewd.network.event import Event, Rules
from eewd.network.location.by_crests import CrestFit, locate_by_crests
from eewd.network.location.locate import Locator, rows_of
from eewd.network.location.travel_times import log_decay
from eewd.network.picks.arrivals import Arrival, Arrivals
from eewd.network.picks.envelopes import SHAKEN_CM_S2, Envelopes
from eewd.network.picks.inferred import InferredPicks
from eewd.network.rupture.scaling import duration_s

WATCHED, RECENT = 90 * FRAMES_PER_S, 40 * FRAMES_PER_S
WATCHED_STATIONS, LEAST_CRESTS = 12, 3
PASSED, LASTING, LASTING_SHARE = 2 * FRAMES_PER_S, 3 * FRAMES_PER_S, 0.2
CREST_OVER_QUIET, P_OVER_QUIET = 15.0, 2.5
P_SHARES = (0.02, 0.6)  # of the crest, what comes between P and S
MOST_MISFIT = 2.0
AGREEING_SHARE = 0.6
REACHED_CM_S2 = 0.05  # where a large event shakes this hard, what follows is for its own watch to find
LATE_CRESTS, LATE_S = 2, 4.0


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
    def __init__(self, arrivals: Arrivals, envelopes: Envelopes, inferred: InferredPicks) -> None:
        self._arrivals, self._envelopes, self._inferred = arrivals, envelopes, inferred
        self._watched_ns = 0

    def detect(self, events: list[Event], rules: Rules, now_ns: int) -> Event | None:
        if now_ns - self._watched_ns < SECOND_NS:
            return None
        self._watched_ns, locator, least = now_ns, rules.locator, rules.settings.min_stations
        standing = [each for each in events if each.proven and not _is_failing(each)]
        records = self._records(standing, locator, now_ns)
        by_height = filter(None, map(_crest, sorted(records, key=lambda record: -record.vector_cm_s2.max())))
        crests = list(islice(by_height, LATE_CRESTS))
        if not crests or any(_explains(each, crests, locator) for each in standing):
            return None
        crests += by_height
        if len(crests) < LEAST_CRESTS:
            return None
        strong = self._is_strong_and_local(crests)
        crests.sort(key=lambda crest: crest.time_ns)
        for tried in (crests, crests[1:]) if strong else (crests,):  # a wrong first crest draws the source far away
            fit = _fit(locator, list(tried))
            if onsets_ns := _onsets_ns(locator, fit, records) if fit else {}:
                break
        if not fit or site_count(locator, list(onsets_ns)) < least:
            return None
        trial = [each for pick, onset_ns in onsets_ns.items() if (each := self._inferred.infer(pick, onset_ns, now_ns))]
        if len(trial) < least or (not strong and not_local(locator, trial)):
            return None
        picks = sorted(self._inferred.expect(onsets_ns, now_ns), key=associate.onset_order)
        owner = _led_astray(events, picks)
        picks = [each for each in picks if not each.claimed or (owner and each in owner.picks)]
        if len(picks) < least:
            return None
        return identity.move(owner, fit.source, picks) if owner else identity.begin(fit.source, picks, events, rules)

    def _is_strong_and_local(self, crests: Sequence[_Crest]) -> bool:
        """By the highest and its frequency. Under an earlier coda, P can look like a teleseism's."""
        record, time_ns, peak_cm_s2 = max(crests, key=lambda crest: crest.peak_cm_s2)
        if peak_cm_s2 < LOCAL_CM_S2:
            return False
        train = self._envelopes.train(record.pick.pick.channel_id, time_ns // FRAME_NS, time_ns // FRAME_NS + LASTING)
        return (
            train is not None and train.peak[ACCELERATION_CM_S2] > train.peak[SHORT_CM] * (math.tau * DISTANT_HZ) ** 2
        )

    def _records(self, events: Sequence[Event], locator: Locator, now_ns: int) -> list[_Record]:
        """Of the stations around the first that was shaken beyond the reach of any event, or else of any large one."""
        now = now_ns // FRAME_NS
        shaken = self._envelopes.shaken_since(now - RECENT)
        if len(shaken) < LEAST_CRESTS:
            return []
        picks = self._arrivals.latest(locator.stations.live(now_ns), now_ns - WATCHED * FRAME_NS)
        is_felt = np.array([sensor_of(each.pick.channel_id) in shaken for each in picks], bool)
        rows, beyond_all, beyond_large = rows_of(picks), np.ones(len(picks), bool), np.ones(len(picks), bool)
        for event in events:
            beyond = ~_reaches(event, rows, locator)
            beyond_all &= beyond
            beyond_large &= beyond | (event.history.magnitudes[-1] < identity.FORESHOCK_MAGNITUDE)
        free = beyond_all if (is_felt & beyond_all).sum() >= LEAST_CRESTS else beyond_large
        if len(felt := np.flatnonzero(is_felt & free)) < LEAST_CRESTS:
            return []
        centre, picks = picks[felt[0]].channel, list(compress(picks, free))
        apart_km = locator.stations.offsets_km(centre.latitude, centre.longitude, rows[free])[2]
        picks = [picks[index] for index in apart_km.argsort()[:WATCHED_STATIONS].tolist()]
        _, vectors = self._envelopes.accelerations([[each.pick.channel_id] for each in picks], now - WATCHED, now)
        records = []
        for pick, vector in zip(picks, np.fmax(vectors, 0), strict=True):
            if len(heard := vector.nonzero()[0]):
                records.append(_Record(pick, now - WATCHED, vector[: heard[-1] + 1]))
        return records


def _reaches(event: Event, rows: Integers, locator: Locator) -> Flags:
    assert event.levels
    decays = log_decay(locator.paths(event.source, rows).hypocentral_km)
    return np.asarray(event.levels.levels[-1] - decays > np.log10(REACHED_CM_S2))


def _explains(event: Event, strongest: Sequence[_Crest], locator: Locator) -> bool:
    """Unless the strongest crests all came well after its S wave."""
    rows = rows_of([crest.record.pick for crest in strongest])
    after_s = np.array([event.age_s(crest.time_ns) for crest in strongest]) - event.prolonged_s
    due_s = 1.3 * locator.paths(event.source, rows).s_s + duration_s(event.history.magnitudes[-1]) + LATE_S
    return bool(((after_s < due_s) & _reaches(event, rows, locator)).any())


def _is_failing(event: Event) -> bool:
    return event.rejected_since_ns is not None and not event.closed


def _led_astray(events: Sequence[Event], picks: Sequence[Arrival]) -> Event | None:
    """An open event that began at these stations, and does not explain them. It is set right, and not told twice."""
    rows = {each.station for each in picks}
    return next((each for each in events if not each.closed and each.picks and each.picks[0].station in rows), None)


def _crest(record: _Record) -> _Crest | None:
    """None until the shaking has peaked, and for a spike."""
    vector = record.vector_cm_s2
    top = int(vector.argmax())
    peak = vector.item(top)
    if peak <= SHAKEN_CM_S2 or len(vector) - top <= PASSED or (vector > LASTING_SHARE * peak).sum() < LASTING:
        return None
    if peak <= CREST_OVER_QUIET * record.quiet_cm_s2():
        return None
    high = np.flatnonzero(vector[: top + 1] > peak / 2)
    rose = high[np.diff(high, prepend=-WATCHED) > PASSED].item(-1)  # P may be as strong, with a lull after it
    if rose < PASSED:  # it rose before the record begins
        return None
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
            if p_cm_s2 < FAINT_CM_S2:  # it may be noise that rose before
                least_cm_s2 = max(least_cm_s2, CLEAR_JUMP * record.quiet_cm_s2(first - NOISE_FRAMES))
            if least_cm_s2 < p_cm_s2 < P_SHARES[1] * crest_cm_s2:
                onsets_ns[record.pick], farthest_km = source.time_ns + to_ns(p_s), max(farthest_km, epicentral_km)
    others = locator.stations.watching(
        source.latitude, source.longitude, farthest_km, source.time_ns, rows_of(list(onsets_ns))
    )
    return onsets_ns if len(onsets_ns) >= AGREEING_SHARE * (len(onsets_ns) + len(others)) else {}
