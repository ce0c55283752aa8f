"""Events in each other's waves: which later picks an event accounts for, and when two events are one."""

import math
from collections.abc import Sequence

import numpy as np

from eewd.core.arrays import Flags, Floats, Integers
from eewd.core.compiled import compiled
from eewd.core.geo import distance_km
from eewd.core.times import SECOND_NS, to_ns
from eewd.network.detection import associate
from eewd.network.detection.proof import is_striking
from eewd.network.event import Event
from eewd.network.location.locate import Locator, rows_of
from eewd.network.location.travel_times import Hypocentre, compiled_log_decay, log_decay
from eewd.network.picks.arrivals import Arrival
from eewd.network.rupture.scaling import duration_s, scaled_length_km

ABOVE_TRAIN = 4.0  # times the peak that the earlier event should reach at the station
ABOVE_CODA, FAR_ABOVE_CODA = 0.8, 10.0  # times the peak of the seconds before the pick
CLEAR_JUMP, CLEAR_SNR = 2.0, 10.0
CODA_TRAINS = 3.0
SAME_RUPTURE_S = 10.0
LASTING_MAGNITUDE = 4.0  # a smaller earthquake is over at once, and nobody follows it
SAME_PLACE_KM = 25.0
SHARED_PICKS = 0.7
PRECURSOR_NS = 4 * SECOND_NS
REPEAT_NS = 4 * SECOND_NS
UNSEEN_MAGNITUDE = 0.5  # a rupture under way is larger than it yet looks


def accounted(locator: Locator, arrivals: Sequence[Arrival], events: Sequence[Event]) -> tuple[Flags, Flags]:
    """Which picks the events' later waves account for, and which stand out only modestly from a busy background."""
    rows, onsets_ns = rows_of(arrivals), np.array([arrival.onset_ns for arrival in arrivals], np.int64)
    strengths = np.array([arrival.strength_cm_s2 for arrival in arrivals])
    before = np.array([arrival.background_cm_s2 for arrival in arrivals])
    explained = np.zeros(len(arrivals), bool)
    modest = np.array([arrival.frequent for arrival in arrivals], bool) & (strengths < FAR_ABOVE_CODA * before)
    for event in events if arrivals else ():
        if event.levels is None:
            continue
        paths = locator.paths(event.source, rows)
        # As it looked just before: if the pick is a larger event, that is already swelling this one's peaks.
        levels = event.levels.at(onsets_ns - SECOND_NS)
        lasts_s = duration_s(event.history.magnitudes[-1] + UNSEEN_MAGNITUDE) + event.prolonged_s / 1.5
        waves = paths.hypocentral_km, paths.p_s, paths.tolerance_s, paths.s_s, event.train_end_s(paths.s_s), levels
        # What may be only noise must not hide an earthquake.
        weighed = strengths if event.proven else np.where(list(map(is_striking, arrivals)), np.inf, strengths)
        _account(onsets_ns - event.source.time_ns, weighed, before, waves, lasts_s, explained, modest)
    return explained & ~np.array([arrival.expected for arrival in arrivals], bool), modest


@compiled
def _account(
    times_ns: Integers,
    strengths: Floats,
    before: Floats,
    waves: tuple[Floats, ...],
    lasts_s: float,
    explained: Flags,
    modest: Flags,
) -> None:
    hypocentral_km, p_s, tolerance_s, s_s, train_end_s, levels = waves
    for pick in range(len(times_ns)):
        time_s, strength = times_ns[pick] / SECOND_NS, strengths[pick]
        in_train = time_s < 1.25 * s_s[pick] + 1.5 * lasts_s + 1
        lingering = time_s < CODA_TRAINS * train_end_s[pick]
        if time_s > p_s[pick] - 1.5 * tolerance_s[pick] and (in_train or lingering):
            expected = math.exp(math.log(10) * (levels[pick] - compiled_log_decay(hypocentral_km[pick])))
            explained[pick] |= in_train and strength < ABOVE_TRAIN * expected
            if lingering and (in_train or expected > 0.5 * before[pick]):
                explained[pick] |= strength < ABOVE_CODA * before[pick]
                modest[pick] |= strength < max(FAR_ABOVE_CODA * before[pick], expected)


def stands_out(arrival: Arrival) -> bool:
    """As a sharp onset, and not a swell of the coda."""
    strength = arrival.strength_cm_s2
    clear = strength > max(CLEAR_JUMP * arrival.background_cm_s2, CLEAR_SNR * arrival.pick.noise_cm_s2)
    return clear and arrival.pick.sigma_s < associate.SHARP_S


def is_plausible(source: Hypocentre, events: Sequence[Event]) -> bool:
    """Whether a loosely placed source may stand on picks in other events' waves: of a sizeable one, only nearby."""
    sizeable = [event for event in events if _lasts(event)]
    if not sizeable:
        return bool(events)
    return any(
        _apart_km(event.source, source) < SAME_PLACE_KM + scaled_length_km(event.history.magnitudes[-1]) / 2
        and event.age_s(source.time_ns) > SAME_RUPTURE_S
        for event in sizeable
    )


def _apart_km(one: Hypocentre, other: Hypocentre) -> float:
    return distance_km(one.latitude, one.longitude, other.latitude, other.longitude)


def same_earthquake(locator: Locator, event: Event, source: Hypocentre, picks: Sequence[Arrival]) -> list[Arrival]:
    """The picks of both, if a new source explains an event's own too: it was misplaced for want of late stations."""
    if abs(source.time_ns - event.source.time_ns) > to_ns(associate.STRAY_S):
        return []
    if _lasts(event) and {each.station for each in event.picks}.issuperset(each.station for each in picks):
        return []  # a large earthquake's P grows in bursts, which fit a source of their own
    own = event.picks[: associate.SETTLED_PICKS]
    both = associate.gather(locator, source, picks, own).picks
    return both if all(len(set(each).intersection(both)) >= SHARED_PICKS * len(each) for each in (own, picks)) else []


def is_repeat(later: Event, earlier: Event, lag_ns: int) -> bool:
    """Whether an event's picks are those of an earlier one, after this lag."""
    due_ns = {arrival.station: arrival.onset_ns + lag_ns for arrival in earlier.picks}
    apart_ns = [each.onset_ns - due_ns[each.station] for each in later.picks if each.station in due_ns]
    return sum(abs(each) < REPEAT_NS for each in apart_ns) >= max(len(apart_ns) / 2, 2)


def is_precursor(small: Event, later: Hypocentre) -> bool:
    """Whether a small event was only the weak first instant of a new source."""
    source = small.source
    apart_km = _apart_km(source, later)
    near = apart_km < min(source.uncertainty_km + later.uncertainty_km, SAME_PLACE_KM)
    return near and abs(later.time_ns - source.time_ns) < PRECURSOR_NS and not _lasts(small)


def _lasts(event: Event) -> bool:
    return event.proven and (event.alert or event.history.magnitudes[-1] >= LASTING_MAGNITUDE)


def magnitude_before(earlier: Event, later: Hypocentre) -> float:
    """As the event looked until a later source's waves came, which swell it."""
    return earlier.history.most_by(later.time_ns + to_ns(later.nearest_s + 0.5))


def same_rupture(earlier: Event, later: Hypocentre) -> bool:
    """Whether a new source is a further burst of an event that may not have stopped."""
    if not _lasts(earlier):
        return False
    magnitude, source = magnitude_before(earlier, later) + UNSEEN_MAGNITUDE, earlier.source
    apart_km = _apart_km(source, later)
    reach_km = SAME_PLACE_KM + scaled_length_km(magnitude) + min(source.uncertainty_km + later.uncertainty_km, 75.0)
    after_s = (later.time_ns - source.time_ns) / SECOND_NS
    return apart_km < reach_km and abs(after_s) < max(SAME_RUPTURE_S, 1.5 * duration_s(magnitude)) + earlier.prolonged_s


def next_p_ns(locator: Locator, picks: Sequence[Arrival], events: Sequence[Event]) -> Integers:
    """After each pick, when the P wave of a proven event comes that its station can see."""
    times_ns = np.full(len(picks), np.iinfo(np.int64).max)
    for event in events:
        if event.proven and event.levels:
            paths = locator.paths(event.source, rows_of(picks))
            p_ns = event.source.time_ns + (paths.p_s * SECOND_NS).astype(np.int64)
            shaking = 10 ** (event.levels.levels[-1] - log_decay(paths.hypocentral_km))
            seen = (shaking > [each.background_cm_s2 for each in picks]) & (p_ns > [each.onset_ns for each in picks])
            times_ns = np.where(seen, np.minimum(times_ns, p_ns), times_ns)
    return times_ns


def takeover_s(
    locator: Locator, event: Event, others: Sequence[Event], rows: Integers, hypocentral_km: Floats
) -> Floats:
    """When, after the event's origin, a stronger one reaches each of its stations. Infinite where none does."""
    times_s = np.full(len(rows), np.inf)
    for other in others:
        if other is not event and other.levels and event.levels and other.source.time_ns > event.source.time_ns:
            paths = locator.paths(other.source, rows)
            own = event.levels.at(np.array([other.picks[0].onset_ns])) - log_decay(hypocentral_km)
            stronger = other.levels.levels[-1] - log_decay(paths.hypocentral_km) > own
            arrives_s = (other.source.time_ns - event.source.time_ns) / SECOND_NS + paths.p_s - 0.5 * paths.tolerance_s
            times_s = np.where(stronger, np.minimum(times_s, arrives_s), times_s)
    return times_s
