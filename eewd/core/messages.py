"""The published messages. Fields may be added, never renamed or removed."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, PlainSerializer, WithJsonSchema

from eewd import __version__
from eewd.core.times import iso

Mode = Literal["live", "replay", "drill"]
Status = Literal["new", "update", "final", "cancel"]
Scale = Literal["mmi", "china"]
Level = Literal["none", "felt", "strong", "severe"]
Cause = Literal["event", "wavefield", "onsite"]
Time = Annotated[
    datetime,
    AwareDatetime,
    PlainSerializer(iso, return_type=str, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]


State = Literal["ok", "degraded", "down", "offline"]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, populate_by_name=True)


class Message(Part):
    schema_version: Literal[1] = Field(1, alias="schema", description="Version of the message format.")

    def to_json(self) -> str:
        return self.model_dump_json(by_alias=True)


class Origin(Part):
    time: Time = Field(description="When the rupture began.")
    latitude: float = Field(description="Degrees north.")
    longitude: float = Field(description="Degrees east.")
    depth_km: float = Field(description="Below sea level.")
    uncertainty_km: float = Field(description="Radius around the epicentre that holds the true one four times in five.")


class Magnitude(Part):
    value: float = Field(description="The magnitude to act on.")
    sigma: float = Field(description="Its standard error.")
    lower_bound: bool = Field(description="The rupture may still be growing.")
    estimates: dict[str, float | None] = Field(
        description="What each method gives alone; null while it lacks the data."
    )


class Position(Part):
    latitude: float = Field(description="Degrees north.")
    longitude: float = Field(description="Degrees east.")


class FaultLine(Part):
    strike_deg: float = Field(description="Clockwise from north, from 0 to 180.")
    strike_sigma_deg: float = Field(description="Its standard error.")
    ends: tuple[Position, Position] = Field(description="The strike points from the first to the second.")


class Rupture(Part):
    length_km: float = Field(description="End to end.")
    low_km: float = Field(description="Lower end of the 80% range.")
    high_km: float = Field(description="Upper end of the 80% range.")
    basis: Literal["lpdt", "scaling"] = Field(description="`lpdt` if the curve narrows the range by a fifth or more.")
    plateau: bool = Field(description="The LPDT curve has levelled off. Until then it only bounds the length below.")
    model: Literal["circular", "haskell"] = Field(description="The source model that weighs most.")
    stress_drop_mpa: float = Field(description="Static stress drop of that length and magnitude.")
    line: FaultLine | None = Field(default=None, description="Where it runs. Null until the shaking resolves a strike.")


class Intensity(Part):
    value: float = Field(description="The prediction, from 1 to 12.")
    low: float = Field(description="Lower end of the 80% range.")
    high: float = Field(description="Upper end of the 80% range.")


class SiteShaking(Part):
    name: str = Field(description="As in the config.")
    intensity: Intensity
    seconds_to_s: float = Field(description="From `data_time` until the S wave. Negative once it has passed.")


class Isoseismal(Part):
    intensity: int = Field(description="A whole level, from 2 up.")
    radius_km: float = Field(description="Within this of the epicentre, the prediction is at least that.")


class Contour(Part):
    intensity: int = Field(description="A whole level, from 2 up.")
    polygons: list[list[list[tuple[float, float]]]] = Field(
        description="Where the prediction is at least that: the coordinates of a GeoJSON MultiPolygon."
    )


class Shaking(Part):
    scale: Scale = Field(description="Modified Mercalli, or China's GB/T 17742-2020.")
    radii: tuple[Isoseismal, ...] = Field(description="Each level that is reached, the weakest first.")
    contours: tuple[Contour, ...] = Field(default=(), description="Like `radii`, but from the fault and the stations.")
    sites: tuple[SiteShaking, ...] = Field(description="The configured sites, in their order.")


class EventMessage(Message):
    type: Literal["event"] = "event"
    mode: Mode = Field(description="Only `live` is a real earthquake happening now.")
    event_id: str = Field(description="The same in every message of an event. Letters, digits and hyphens.")
    sequence: int = Field(description="Rises with every message of an event, from 1.")
    status: Status = Field(description="Every event ends in `final` or `cancel`.")
    alert: bool = Field(
        description="Confirmed, and most likely of the alert magnitude or more. Stays true to the event's end."
    )
    data_time: Time = Field(description="The engine's clock when it decided.")
    sent: Time = Field(description="When it was handed to the broker. In a replay, `data_time`.")
    expires: Time = Field(description="Do not act on the message after this.")
    origin: Origin
    place: str | None = Field(default=None, description="The epicentre in words, by a town in GeoNames.")
    magnitude: Magnitude
    rupture: Rupture | None
    station_count: int = Field(description="Stations whose P picks belong to the event.")
    reason: str | None = Field(
        None,
        description="Why the event was cancelled, why its `final` was cut short, or that an alert proved too small.",
    )
    shaking: Shaking | None = Field(default=None, description="What the estimate predicts. Null in a `cancel`.")

    @property
    def has_ended(self) -> bool:
        return self.status in ("final", "cancel")

    @property
    def was_cut_short(self) -> bool:
        return self.status == "final" and (self.reason or "").startswith("cut short")


class OnsiteMessage(Message):
    type: Literal["onsite"] = "onsite"
    mode: Mode = Field(description="Only `live` is a real earthquake happening now.")
    station: str = Field(description="`NET.STA`. No other station has confirmed what it saw.")
    data_time: Time = Field(description="The engine's clock when it decided.")
    sent: Time = Field(description="When it was handed to the broker. In a replay, `data_time`.")
    expires: Time = Field(description="Do not act on the message after this.")
    p_time: Time = Field(description="When the P wave reached the station.")
    window_s: float = Field(description="How much of the P wave was measured.")
    pd_cm: float = Field(description="Peak vertical displacement in that window.")
    tau_c_s: float = Field(description="The window's characteristic period.")
    scale: Scale = Field(description="Modified Mercalli, or China's GB/T 17742-2020.")
    intensity: Intensity = Field(description="At the station, from the P wave so far. It often proves stronger.")


class SiteMessage(Message):
    type: Literal["site"] = "site"
    mode: Mode = Field(description="Only `live` is a real earthquake happening now.")
    name: str = Field(description="The site, as in the config.")
    level: Level = Field(description="The highest of the site's thresholds that the expected shaking reaches.")
    cause: Cause | None = Field(default=None, description="What raised the warning. Null at level `none`.")
    event_id: str | None = Field(default=None, description="Null unless the cause is `event`.")
    intensity: Intensity | None = Field(default=None, description="What is expected. Null at level `none`.")
    scale: Scale = Field(description="Modified Mercalli, or China's GB/T 17742-2020.")
    seconds_to_s: float | None = Field(
        default=None, description="From `data_time` until the S wave. Null unless the cause is `event`."
    )
    data_time: Time = Field(description="The engine's clock when it decided.")
    sent: Time = Field(description="When it was handed to the broker. In a replay, `data_time`.")
    expires: Time = Field(description="Take the level for `none` after this. A raised warning is repeated before.")


class StatusMessage(Message):
    type: Literal["status"] = "status"
    mode: Mode = Field(default="live", description="Of the daemon's messages.")
    version: str = Field(default=__version__, description="Of eewd.")
    state: State = Field(description="`ok` and `degraded` can alert; `down` cannot; `offline` is not running.")
    sent: Time | None = Field(description="Null in the last will, which the broker sends.")
    problems: tuple[str, ...] = Field(description="Why the state is not `ok`, for people to read.")
    live_station_count: int = Field(default=0, description="Stations that are sending current data.")
    suspect_stations: dict[str, str] = Field(default={}, description="Stations that are left out, each with why.")
    excluded_stations: tuple[str, ...] = Field(default=(), description="Stations that the operator has excluded.")
    muted_until: Time | None = Field(default=None, description="No new alert is raised before this. Null unless muted.")
