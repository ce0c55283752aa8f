"""A trial as rows of errors, and their summary."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median

from eewd.core.geo import distance_km
from eewd.core.messages import EventMessage
from eewd.core.times import SECOND_NS, from_datetime, iso, to_datetime
from eewd.ingest.metadata.catalogue import Quake
from eewd.network.rupture.scaling import scaled_length_km
from eewd.offline.accuracy.intensity import score_intensity
from eewd.offline.accuracy.trial import DeclaredEvent, Trial


@dataclass(frozen=True)
class EventScore:
    """Errors are eewd's value less the catalogue's. A figure is None where either lacks what it needs."""

    recording: str
    time: str
    magnitude: float | None
    found: bool = False
    first_alert_s: float | None = None  # after the origin time
    after_fourth_p_s: float | None = None  # of the first message
    epicentre_error_km: float | None = None
    early_magnitude_error: float | None = None
    final_magnitude_error: float | None = None
    worst_overestimate: float | None = None
    sigma: float | None = None
    length_ratio: float | None = None
    scaling_length_ratio: float | None = None  # what the final magnitude alone would have given
    length_in_range: bool | None = None
    basis: str | None = None
    intensity_error: float | None = None  # mean absolute, over the stations
    median_warning_s: float | None = None


def reference_length_km(quake: Quake) -> float | None:
    return quake.rupture_length_km or (None if quake.magnitude is None else scaled_length_km(quake.magnitude))


def epicentre_error_km(quake: Quake, message: EventMessage) -> float:
    return distance_km(quake.latitude, quake.longitude, message.origin.latitude, message.origin.longitude)


def score(trial: Trial) -> list[EventScore]:
    largest = max(
        (declared for _, declared in trial.pairs if declared),
        key=lambda t: t.messages[-1].magnitude.value,
        default=None,
    )
    rows = []
    for quake, declared in trial.pairs:
        row = EventScore(trial.subject.name, iso(to_datetime(quake.time_ns)), quake.magnitude)
        row = _errors(row, quake, declared) if declared else row
        if declared and declared is largest:  # a smaller event's shaking is lost in the largest's
            shaking = score_intensity(trial.subject.recording, declared.messages)
            row = replace(row, intensity_error=shaking.mean_error, median_warning_s=shaking.median_warning_s)
        rows.append(row)
    return rows


def _errors(row: EventScore, quake: Quake, declared: DeclaredEvent) -> EventScore:
    last, alert = declared.messages[-1], next((message for message in declared.messages if message.alert), None)
    row = replace(
        row,
        found=True,
        first_alert_s=(from_datetime(alert.data_time) - quake.time_ns) / SECOND_NS if alert else None,
        after_fourth_p_s=(from_datetime(declared.messages[0].data_time) - declared.fourth_p_ns) / SECOND_NS,
        epicentre_error_km=epicentre_error_km(quake, last),
        sigma=last.magnitude.sigma,
    )
    if quake.magnitude is not None:
        errors = [message.magnitude.value - quake.magnitude for message in declared.messages]
        row = replace(
            row,
            early_magnitude_error=errors[declared.early],
            final_magnitude_error=errors[-1],
            worst_overestimate=max(errors),
        )
    if last.rupture and (reference_km := reference_length_km(quake)):
        row = replace(
            row,
            length_ratio=last.rupture.length_km / reference_km,
            scaling_length_ratio=scaled_length_km(last.magnitude.value) / reference_km,
            length_in_range=last.rupture.low_km <= reference_km <= last.rupture.high_km,
            basis=last.rupture.basis,
        )
    return row


def summarise(rows: Sequence[EventScore], extra_alerts: int) -> dict[str, float | None]:
    def over(statistic: Callable[[list[float]], float], value_of: Callable[[EventScore], float | None]) -> float | None:
        values = [value for value in map(value_of, rows) if value is not None]
        return statistic(values) if values else None

    def mean_absolute(errors: list[float]) -> float:
        return fmean(map(abs, errors))

    def share_within_2x(ratios: list[float]) -> float:
        return fmean(0.5 <= ratio <= 2 for ratio in ratios)

    def within_sigma(row: EventScore) -> bool | None:
        return (
            None
            if row.final_magnitude_error is None or row.sigma is None
            else abs(row.final_magnitude_error) <= row.sigma
        )

    return {
        "earthquakes": len(rows),
        "missed": sum(not row.found for row in rows),
        "extra_alerts": extra_alerts,
        "median_after_fourth_p_s": over(median, lambda row: row.after_fourth_p_s),
        "median_epicentre_error_km": over(median, lambda row: row.epicentre_error_km),
        "mean_early_magnitude_error": over(mean_absolute, lambda row: row.early_magnitude_error),
        "mean_final_magnitude_error": over(mean_absolute, lambda row: row.final_magnitude_error),
        "worst_overestimate": over(max, lambda row: row.worst_overestimate),
        "share_within_sigma": over(fmean, within_sigma),
        "share_of_lengths_within_2x": over(share_within_2x, lambda row: row.length_ratio),
        "share_within_2x_by_scaling_alone": over(share_within_2x, lambda row: row.scaling_length_ratio),
        "share_of_lengths_in_range": over(fmean, lambda row: row.length_in_range),
        "mean_intensity_error": over(fmean, lambda row: row.intensity_error),
    }
