"""The config keys that the engine reads."""

import unicodedata
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from eewd.core.messages import Scale
from eewd.core.text import NOT_UTF8, UNREADABLE

STIFF_SOIL_M_S = 450.0


class Site(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: str = Field(max_length=100, description="What messages call the site.")
    latitude: float = Field(ge=-90, le=90, description="Degrees north.")
    longitude: float = Field(ge=-180, le=180, description="Degrees east.")
    vs30: float = Field(
        default=STIFF_SOIL_M_S,
        ge=100,
        le=3000,
        description="The S-wave speed of its top 30 m, in m/s. Soft ground shakes more.",
    )
    felt_intensity: float = Field(default=2.5, gt=1, le=12, description="The site's warning is `felt` from this.")
    strong_intensity: float = Field(default=4.5, gt=1, le=12, description="It is `strong` from this intensity.")
    severe_intensity: float = Field(default=6.5, gt=1, le=12, description="It is `severe` from this intensity.")

    @property
    def thresholds(self) -> tuple[float, float, float]:
        return self.felt_intensity, self.strong_intensity, self.severe_intensity

    @model_validator(mode="after")
    def _thresholds_rise(self) -> Self:
        if sorted(self.thresholds) != list(self.thresholds):
            raise ValueError(
                "`felt_intensity`, `strong_intensity` and `severe_intensity` are {:g}, {:g} and {:g}; "
                "set them so that none is below the one before".format(*self.thresholds)
            )
        return self

    @field_validator("name")
    @classmethod
    def _one_line_of_text(cls, name: str) -> str:
        if UNREADABLE in name:
            raise ValueError(f"it {NOT_UTF8}")
        if not name.strip() or any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
            raise ValueError("give the site a name on one line, without control characters")
        return name


class EngineSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    alert_magnitude: float = Field(
        4.0, ge=0, le=10, description="An event that most likely reaches this magnitude alerts."
    )
    min_stations: int = Field(4, ge=3, le=20, description="Stations whose P waves must agree to declare an event.")
    exclude_stations: tuple[str, ...] = Field((), description="Stations to ignore, each as `NET.STA`.")
    intensity_scale: Scale = Field(
        default="mmi", description="The scale of every intensity: `mmi`, or `china` for GB/T 17742-2020."
    )
    onsite_intensity: float = Field(
        default=5.0, ge=4, le=12, description="A station whose own P wave predicts this intensity alerts on its own."
    )
    sites: tuple[Site, ...] = Field(
        default=(), description="One table for each place to [warn](warning/site-warnings.md)."
    )

    @field_validator("sites")
    @classmethod
    def _each_site_once(cls, sites: tuple[Site, ...]) -> tuple[Site, ...]:
        names: set[str] = set()
        for site in sites:
            if site.name in names:
                raise ValueError(f'two sites are named "{site.name}"; give each a name of its own')
            names.add(site.name)
        return sites
