"""Whether places without a sensor were warned in time, and only when they needed it.

Each fifth of a recording's stations is left out in turn and made sites, whose true shaking is then known.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from eewd.core.geo import distance_km
from eewd.core.inventory import station_of
from eewd.core.messages import EventMessage, Intensity, Origin
from eewd.core.observations import Observation
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS, from_datetime, to_datetime
from eewd.engine import Engine
from eewd.offline.accuracy.intensity import ObservedShaking, observe
from eewd.offline.accuracy.trial import CataloguedRecording
from eewd.offline.replay import Recording, timed_replay
from eewd.profiles.model import Profile

FOLDS, MIN_STATIONS = 5, 10
WARNED_FROM_MMI = {"strong": 4.5, "severe": 6.5}
# From a tier's intensity: what a site reached if it needed the warning, where its time ran out, and if it did not.
NEEDED_ABOVE, ONSET_ABOVE, NEEDLESS_BELOW = 1.5, 1.0, 1.0
USEFUL_S, AHEAD_NS = 5.0, 3 * SECOND_NS
USUAL_DEPTH_KM, USUAL_MAGNITUDE = 10.0, 6.0  # where the catalogue gives none


@dataclass(frozen=True)
class TierOutcome:
    needed: bool
    needless: bool
    warning_s: float | None  # None unless it was needed and given
    possible_s: float | None  # had it come with the event's first alert


@dataclass(frozen=True)
class SiteOutcome:
    recording: str
    site: str
    epicentral_km: float
    observed: float
    ahead: float | None  # the prediction that stood 3 s before the velocity reached half its peak
    final: float | None
    in_range: bool | None
    tiers: dict[str, TierOutcome]


def site_outcomes(subject: CataloguedRecording, settings: EngineSettings, profile: Profile) -> list[SiteOutcome]:
    """In the recording's largest earthquake. None where too few stations recorded it whole."""
    quake = max(subject.quakes, key=lambda each: each.magnitude or 0.0, default=None)
    if quake is None or len(subject.recording.stations) < MIN_STATIONS:
        return []
    depth_km = USUAL_DEPTH_KM if quake.depth_km is None else quake.depth_km
    place = {"latitude": quake.latitude, "longitude": quake.longitude, "depth_km": depth_km, "uncertainty_km": 0.0}
    origin = Origin(time=to_datetime(quake.time_ns), **place)
    seen = observe(subject.recording, origin, quake.magnitude or USUAL_MAGNITUDE, "mmi")
    if len(seen) < MIN_STATIONS:
        return []
    seen.sort(key=lambda each: _epicentral_km(origin, each))
    folds = [seen[fold::FOLDS] for fold in range(FOLDS)]
    outcomes = []
    for fold, messages in zip(folds, _alerts_without(folds, subject.recording, settings, profile), strict=True):
        alerts = [message for message in messages if message.alert and message.data_time > origin.time]
        outcomes += [outcome(subject.name, origin, each, index, alerts) for index, each in enumerate(fold)]
    return sorted(outcomes, key=lambda each: each.epicentral_km)


def outcome(
    recording: str, origin: Origin, seen: ObservedShaking, index: int, alerts: Sequence[EventMessage]
) -> SiteOutcome:
    """Of the site with this index in each message. Any event may warn it, and the largest one's errors count."""
    main = max(alerts, key=lambda message: message.magnitude.value).event_id if alerts else None
    told: list[tuple[int, Intensity, str]] = [
        (from_datetime(message.data_time), message.shaking.sites[index].intensity, message.event_id)
        for message in alerts
        if message.shaking
    ]
    own = [(time_ns, intensity) for time_ns, intensity, event_id in told if event_id == main]
    ahead = [intensity.value for time_ns, intensity in own if time_ns <= seen.strong_ns - AHEAD_NS]
    tiers = {}
    for tier, level in WARNED_FROM_MMI.items():
        warned_ns = next((time_ns for time_ns, intensity, _ in told if intensity.value >= level), None)
        onset_ns = seen.reached_ns(level + ONSET_ABOVE) if seen.intensity >= level + NEEDED_ABOVE else None
        tiers[tier] = TierOutcome(
            needed=onset_ns is not None,
            needless=warned_ns is not None and seen.intensity < level - NEEDLESS_BELOW,
            warning_s=(onset_ns - warned_ns) / SECOND_NS if onset_ns and warned_ns else None,
            possible_s=(onset_ns - own[0][0]) / SECOND_NS if onset_ns and own else None,
        )
    final = own[-1][1] if own else None
    return SiteOutcome(
        recording,
        seen.site.name,
        _epicentral_km(origin, seen),
        seen.intensity,
        ahead[-1] if ahead else None,
        final.value if final else None,
        final.low <= seen.intensity <= final.high if final else None,
        tiers,
    )


def summarise_sites(outcomes: Sequence[SiteOutcome]) -> dict[str, float | None]:
    found: dict[str, list[float]] = defaultdict(list)
    for each in outcomes:
        if each.ahead is not None:
            found["site_intensity_error_3_s_ahead"].append(abs(each.ahead - each.observed))
        if each.final is not None:
            found["site_intensity_error_at_the_end"].append(abs(each.final - each.observed))
            found["share_of_sites_in_range"].append(bool(each.in_range))
    summary: dict[str, float | None] = {"sites_without_a_sensor": len(outcomes)}
    for key in ("site_intensity_error_3_s_ahead", "site_intensity_error_at_the_end", "share_of_sites_in_range"):
        summary[key] = fmean(found[key]) if found[key] else None
    for name in WARNED_FROM_MMI:
        tiers = [each.tiers[name] for each in outcomes]
        warnings_s = [tier.warning_s for tier in tiers if tier.warning_s is not None]
        summary |= {
            f"{name}_needed": sum(tier.needed for tier in tiers),
            f"{name}_in_time": sum(each >= 0 for each in warnings_s),
            f"{name}_with_5_s": sum(each >= USEFUL_S for each in warnings_s),
            f"{name}_with_5_s_possible": sum((tier.possible_s or 0) >= USEFUL_S for tier in tiers),
            f"{name}_needless": sum(tier.needless for tier in tiers),
        }
    return summary


def _alerts_without(
    folds: Sequence[Sequence[ObservedShaking]], recording: Recording, settings: EngineSettings, profile: Profile
) -> list[list[EventMessage]]:
    """One station stage feeds a network stage for each fold."""
    observations: list[Observation] = []
    stations = Engine(recording.inventory, settings, profile, "replay", observations.extend)
    left_out = [{each.site.name for each in fold} for fold in folds]
    engines = []
    for fold, names in zip(folds, left_out, strict=True):
        sites, excluded = tuple(each.site for each in fold), (*settings.exclude_stations, *names)
        own = settings.model_copy(update={"sites": sites, "exclude_stations": excluded, "intensity_scale": "mmi"})
        engines.append(Engine(recording.inventory, own, profile, "replay"))
    told: list[list[EventMessage]] = [[] for _ in folds]
    for now_ns, _ in timed_replay(recording, stations, 1.0):
        for engine, names, messages in zip(engines, left_out, told, strict=True):
            engine.receive([each for each in observations if station_of(each.channel_id) not in names], now_ns)
            messages += engine.advance(now_ns)
        observations.clear()
    return [messages + engine.finish(now_ns) for engine, messages in zip(engines, told, strict=True)]


def _epicentral_km(origin: Origin, seen: ObservedShaking) -> float:
    return distance_km(origin.latitude, origin.longitude, seen.site.latitude, seen.site.longitude)
