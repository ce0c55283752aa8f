"""A second opinion on a young event's picks: one chance pick among the first few can lead its location far astray."""

import math
from collections.abc import Sequence

from eewd.network import associate
from eewd.network.arrivals import Arrival
from eewd.network.locate import Locator, onsets_s, rows_of
from eewd.network.paths import Hypocentre
from eewd.network.screening import objection
from eewd.network.silence import missed_stations

SETTLED_PICKS = 24
BETTER_BY = 1.15
VAGUE_KM = 50.0


def credit(arrival: Arrival) -> float:
    """How much it counts that a source explains this pick: more if it is clear, less if its station often picks."""
    clarity = min(max(math.log10(arrival.strength_cm_s2 / (arrival.pick.noise_cm_s2 + 1e-9)) - 1, 0), 1.5)
    return (1 + clarity) * (0.5 if arrival.restless else 1)


def better_source(
    locator: Locator,
    source: Hypocentre,
    picks: Sequence[Arrival],
    strays: Sequence[Arrival],
    offered: Sequence[Arrival],
) -> tuple[Hypocentre, list[Arrival]] | None:
    """A source that fits the most telling of the stray picks, and explains more in all."""
    strays = [each for each in strays if not each.secondary]
    if len(picks) >= SETTLED_PICKS or sum(map(credit, strays)) < 1.5:
        return None
    pool = [each for each in dict.fromkeys([*picks, *strays, *offered]) if not (each.glitch or each.secondary)]
    best, to_beat = None, BETTER_BY * _support(locator, source, picks)
    # Without the first pick: the location hangs on it, and it had the longest time in which to come by chance.
    straying = set(strays)
    calm = [each for each in pool if each is not picks[0] and (not each.restless or each in straying)]
    seed = max(strays, key=credit)
    for group in dict.fromkeys(map(tuple, associate.groups(locator, seed, calm))):
        if len(group) > associate.MIN_VETTED:
            other = locator.locate(group)
            found = associate.gather(locator, other, group, pool).picks
            if len(found) > associate.MIN_VETTED and len(set(found).intersection(picks)) > 1:
                other = locator.locate(found, other)
                sharp = other.uncertainty_km < max(VAGUE_KM, source.uncertainty_km)
                if (
                    sharp
                    and (support := _support(locator, other, found)) > to_beat
                    and not objection(locator, other, found, 3)
                ):
                    best, to_beat = (other, found), support
    return best


def _support(locator: Locator, source: Hypocentre, picks: Sequence[Arrival]) -> float:
    paths = locator.paths(source, rows_of(picks))
    fits = 1 / (1 + (2 * (onsets_s(picks, source.time_ns) - paths.p_s) / paths.tolerance_s) ** 2 / 2)
    return max(
        float(fits @ [credit(arrival) for arrival in picks]) - 0.5 * missed_stations(locator, source, picks), 0.0
    )
