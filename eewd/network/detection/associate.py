"""Which picks are one earthquake's P wave: to start an event, and to keep it up to date."""

import math
from collections.abc import Container, Iterable, Sequence
from itertools import compress
from operator import attrgetter
from statistics import median
from typing import NamedTuple

import numpy as np

from eewd.core.arrays import Flags, Floats
from eewd.core.observations import window_steps
from eewd.network.detection.proof import is_striking
from eewd.network.detection.screening import is_clear, missed_stations, not_local, rejection_reason
from eewd.network.location.locate import EARLIEST_PICKS, QUIETEST_CM_S2, Locator, levels_of, onsets_s, rows_of
from eewd.network.location.travel_times import Hypocentre, log_decay
from eewd.network.picks.arrivals import Arrival
from eewd.network.quantiles import quantile

SLOWEST_P_KM_S = 5.0
PAIR_SLACK_S = 0.8
MAX_PAIR_KM = 300.0
ALIKE_SHARE = 0.02  # far weaker picks than the seed are more often noise than the same earthquake
MAX_GROUP = 12
MAX_DROPPED = 3  # each costs a location
MIN_VETTED = 3
TOO_WEAK_LOG, TOO_STRONG_LOG = 1.4, 1.6
FAR_WEAKER_LOG, BEGUN_STEPS = 0.8, window_steps(0.7)  # a pick so much weaker need not mature to be told apart
MAX_TOO_STRONG = 2
STRAY_S = 25.0
GOOD_MISFIT, SHARP_S = 0.4, 0.25


onset_order = attrgetter("onset_ns", "pick.channel_id")


SETTLED_PICKS = 24
BETTER_BY = 1.15
SHAKY_SEEDS = 3
VAGUE_KM = 50.0


class Gathered(NamedTuple):
    picks: list[Arrival]
    misread: list[Arrival]  # of those, the ones of the wrong size
    strays: list[Arrival]  # at the stations left without, picks that another hypocentre might fit


def groups(locator: Locator, seed: Arrival, pool: Sequence[Arrival]) -> list[list[Arrival]]:
    """Picks near the seed, one a station, any two of which one P wave could have made.

    A station may have picked noise or a foreshock first, so one group takes the strongest and one the nearest.
    """
    east_km, north_km, apart_km = locator.stations.offsets_km(
        seed.channel.latitude, seed.channel.longitude, rows_of(pool)
    )
    times_s = onsets_s(pool, seed.onset_ns)
    near = np.flatnonzero((np.abs(times_s) < apart_km / SLOWEST_P_KM_S + PAIR_SLACK_S) & (apart_km < MAX_PAIR_KM))
    near = near[np.lexsort((times_s[near], apart_km[near]))][: 3 * MAX_GROUP]
    close = [pool[index] for index in near.tolist()]
    east_km, north_km, times_s = east_km[near], north_km[near], times_s[near]
    reach_s = np.sqrt((east_km - east_km[:, None]) ** 2 + (north_km - north_km[:, None]) ** 2) / SLOWEST_P_KM_S
    rows = rows_of(close)
    agree = (np.abs(times_s - times_s[:, None]) < reach_s + PAIR_SLACK_S) & (rows != rows[:, None])
    alike = [index for index, each in enumerate(close) if each.strength_cm_s2 > ALIKE_SHARE * seed.strength_cm_s2]
    found = []
    for order in (sorted(alike, key=lambda index: -close[index].strength_cm_s2), range(len(close))):
        chosen, fitting = [seed], rows != seed.station
        for index in order:
            if fitting[index] and len(chosen) < MAX_GROUP:
                chosen.append(close[index])
                fitting &= agree[index]
        found.append(_by_onset(chosen))
    return found


def nucleate(
    locator: Locator, group: Sequence[Arrival], pool: Sequence[Arrival], min_stations: int
) -> tuple[Hypocentre, list[Arrival]] | None:
    """The hypocentre and picks of the earthquake in a group, if it holds one. A backlog's `pool` has more of them."""
    picks = list(group)
    # The last pick may still await its verdict: that is time saved, and one station cannot make an event.
    while len(picks) >= min_stations and sum(arrival.glitch is False for arrival in picks) >= max(
        min_stations - 1, MIN_VETTED
    ):
        if not_local(locator, picks) or len(group) - len(picks) > MAX_DROPPED:
            break
        source = locator.locate(picks)
        paths = locator.paths(source, rows_of(picks))
        sigmas_s = np.array([arrival.sigma_s for arrival in picks])
        misfits = np.abs(onsets_s(picks, source.time_ns) - paths.p_s) / (0.75 * paths.tolerance_s + sigmas_s)
        levels = levels_of(picks, paths.hypocentral_km)
        misfits += 2 * np.logical_or(*_out_of_scale(picks, levels, _scale(picks, levels)))
        if misfits.max() <= 1:
            if not rejection_reason(locator, source, picks, min_stations, set(pool).difference(group).__contains__):
                return source, picks
            misfits = paths.epicentral_km  # a stray pick from afar makes every station in between look deaf
        del picks[int(misfits.argmax())]
    return None


def gather(locator: Locator, source: Hypocentre, picks: Sequence[Arrival], others: Sequence[Arrival]) -> Gathered:
    """Each station's P pick of this source, among the picks that it has and some others."""
    own = set(picks)
    candidates = _by_onset(arrival for arrival in own.union(others) if not (arrival.glitch or arrival.secondary))
    if not candidates:
        return Gathered([], [], [])
    paths = locator.paths(source, rows_of(candidates))
    residuals_s = onsets_s(candidates, source.time_ns) - paths.p_s
    # A weak onset is picked late, never early.
    misfits = np.where(residuals_s > 0, residuals_s / 1.5, -residuals_s) / paths.tolerance_s
    own_levels = levels_of(picks, locator.paths(source, rows_of(picks)).hypocentral_km)
    # A small event must not claim a pick where it could not be seen: that pick may be the first of a large one.
    log_strength = median(own_levels[:EARLIEST_PICKS].tolist()) - log_decay(paths.hypocentral_km)
    noise_cm_s2 = np.array([arrival.pick.noise_cm_s2 for arrival in candidates])
    visible = (log_strength > np.log10(0.5 * (noise_cm_s2 + QUIETEST_CM_S2))) | [
        each.expected or each in own for each in candidates
    ]
    weak, strong = _out_of_scale(candidates, levels_of(candidates, paths.hypocentral_km), _scale(picks, own_levels))
    # A sharp onset that fits at all is as good as any: a later one is a further burst of the same P.
    ranks = np.maximum(misfits, GOOD_MISFIT)
    for index in (misfits > GOOD_MISFIT).nonzero()[0].tolist():
        if candidates[index].pick.sigma_s < SHARP_S and is_clear(candidates[index]):
            ranks[index] = GOOD_MISFIT
    odd, near = weak | strong, np.abs(residuals_s) < STRAY_S

    def one_a_station(eligible: Flags, taken: Container[int]) -> dict[int, Arrival]:
        best: dict[int, Arrival] = {}
        indices = eligible.nonzero()[0]
        for index in indices[ranks[indices].argsort(kind="stable")].tolist():  # among good fits the earliest wins
            if candidates[index].station not in taken:
                best.setdefault(candidates[index].station, candidates[index])
        return best

    found = one_a_station((misfits <= 1) & visible & ~odd, ())
    # A lone pick of the wrong size at just the right time is a station with a wrong gain, to be named.
    # Several that are too strong are another earthquake, whose alert waits for them.
    lone = len(one_a_station(strong & near, found)) <= MAX_TOO_STRONG
    misread = one_a_station((misfits <= 0.5) & (odd if lone else weak), found)
    misread = misread if len(misread) <= len(found) // 4 else {}
    found |= misread
    strays = [each for each in compress(candidates, near & ~odd) if each.station not in found]
    return Gathered(_by_onset(found.values()), list(misread.values()), strays)


def _scale(picks: Sequence[Arrival], levels: Floats) -> tuple[float, float]:
    """The least and the most level that a pick of the same source has."""
    mature = levels[[arrival.mature for arrival in picks]]
    most = median(mature.tolist()) + TOO_STRONG_LOG if len(mature) > 1 else np.inf
    return quantile(levels.tolist(), 0.7) - TOO_WEAK_LOG, most


def _out_of_scale(picks: Sequence[Arrival], levels: Floats, scale: tuple[float, float]) -> tuple[Flags, Flags]:
    """Too weak, and too strong."""
    least, most = scale
    margins = [0.0 if each.mature else FAR_WEAKER_LOG if each.steps >= BEGUN_STEPS else np.inf for each in picks]
    return levels + margins < least, levels > most


def _by_onset(arrivals: Iterable[Arrival]) -> list[Arrival]:
    return sorted(arrivals, key=onset_order)


def credit(arrival: Arrival) -> float:
    """How much it counts that a source explains this pick: more if it is clear, less if its station often picks."""
    clarity = min(max(math.log10(arrival.strength_cm_s2 / (arrival.pick.noise_cm_s2 + 1e-9)) - 1, 0), 1.5)
    return (1 + clarity) * (0.5 if arrival.frequent else 1)


def better_source(
    locator: Locator,
    source: Hypocentre,
    picks: Sequence[Arrival],
    strays: Sequence[Arrival],
    offered: Sequence[Arrival],
) -> tuple[Hypocentre, list[Arrival]] | None:
    """A source that fits the most telling of the stray picks, and explains more in all.

    One chance pick among a young event's first few can lead its location far astray.
    """
    if len(picks) >= SETTLED_PICKS:
        return None
    firm = sum(map(is_striking, picks)) > MIN_VETTED  # then no number of faint picks outvotes them
    strays = [each for each in strays if not each.secondary and (not firm or is_striking(each))]
    if sum(map(credit, strays)) < 1.5:
        return None
    pool = [each for each in dict.fromkeys([*picks, *strays, *offered]) if not (each.glitch or each.secondary)]
    best, to_beat = None, BETTER_BY * _support(locator, source, picks)
    # Without the first pick: the location hangs on it, and it had the longest time in which to come by chance.
    straying = set(strays)
    calm = [each for each in pool if each is not picks[0] and (not each.frequent or each in straying)]
    # Picks that came late were met in an order of chance, and faint ones may be chance: then more get a hearing.
    flimsy = sum(map(is_clear, picks)) <= len(picks) / 2
    shaky = flimsy or any(each.late for each in strays)
    seeds = sorted(strays, key=credit, reverse=True)[: SHAKY_SEEDS if shaky else 1]
    overdue = any(seed.late and seed.onset_ns < picks[:MIN_VETTED][-1].onset_ns for seed in seeds)
    for group in dict.fromkeys(tuple(group) for seed in seeds for group in groups(locator, seed, calm)):
        if len(group) > MIN_VETTED:
            other = locator.locate(group)
            found = gather(locator, other, group, pool).picks
            if len(found) > MIN_VETTED and len(set(found).intersection(picks)) > (0 if flimsy else 1):
                other = locator.locate(found, other)
                sharp = overdue or other.uncertainty_km < max(VAGUE_KM, source.uncertainty_km)
                if (
                    sharp
                    and (support := _support(locator, other, found)) > to_beat
                    and not rejection_reason(locator, other, found, 3)
                ):
                    best, to_beat = (other, found), support
    return best


def _support(locator: Locator, source: Hypocentre, picks: Sequence[Arrival]) -> float:
    paths = locator.paths(source, rows_of(picks))
    fits = 1 / (1 + (2 * (onsets_s(picks, source.time_ns) - paths.p_s) / paths.tolerance_s) ** 2 / 2)
    return max(
        float(fits @ [credit(arrival) for arrival in picks]) - 0.5 * missed_stations(locator, source, picks), 0.0
    )
