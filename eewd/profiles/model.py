"""A profile's keys. `log` is base 10; amplitudes are in cm, distances in km and times in s."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, model_validator

FORMAT = 1
Measure = Literal["p_displacement", "p_short", "train_long", "train_short"]
MEASURES: tuple[Measure, ...] = ("p_displacement", "p_short", "train_long", "train_short")


class ProfileTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Crust(ProfileTable):
    layers: tuple[tuple[float, PositiveFloat], ...] = Field(min_length=1)  # depth of the top, P velocity
    vp_vs: float = Field(gt=1.3, lt=2.5)

    @model_validator(mode="after")
    def _from_the_surface_down(self) -> Self:
        if self.layers[0][0] != 0 or any(upper[0] >= lower[0] for upper, lower in pairwise(self.layers)):
            raise ValueError("the first layer's top must be 0 km, and each next one deeper")
        return self


class Line(ProfileTable):
    """log y = intercept + slope × M"""

    intercept: float
    slope: PositiveFloat

    def magnitude(self, log_value: float) -> float:
        return (log_value - self.intercept) / self.slope

    def log_value(self, magnitude: float) -> float:
        return self.intercept + self.slope * magnitude


class Window(Line):
    """The relation of Pd at 10 km for one P time window."""

    ptw_s: float = Field(gt=0, le=25)
    threshold_cm: PositiveFloat
    tau_c_weight: float = Field(ge=0, le=1)  # in case 1


class Threshold(ProfileTable):
    cut_at_s: bool
    max_distance_km: PositiveFloat
    distance_slope: float = Field(lt=0)
    tau_c: Line
    tau_c_threshold_s: PositiveFloat
    windows: tuple[Window, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _growing(self) -> Self:
        if any(shorter.ptw_s >= longer.ptw_s for shorter, longer in pairwise(self.windows)):
            raise ValueError("list the windows from the shortest to the longest")
        return self


class Lpdt(ProfileTable):
    distance_slope: float = Field(lt=0)
    min_stations: int = Field(ge=2)
    early: Line  # the plateau's level, if it is reached within 4 s
    late: Line


class Amplitude(Line):
    """log A = intercept + slope × M + distance_slope × log D + per_km × D"""

    distance_slope: float = Field(lt=0)
    per_km: float = Field(le=0)
    station_sigma: float = Field(ge=0.05)  # of log A, between the stations of one earthquake
    event_sigma: float = Field(ge=0.02)  # of log A, between earthquakes


class Profile(ProfileTable):
    format: Literal[1]
    source: str
    method: Literal["published", "posterior"]
    crust: Crust
    threshold: Threshold
    lpdt: Lpdt
    amplitudes: dict[Measure, Amplitude] = Field(min_length=len(MEASURES))
    station_terms: dict[str, float] = Field(default_factory=dict)  # log amplification, by NET.STA
