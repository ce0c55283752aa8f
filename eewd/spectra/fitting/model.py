"""What lies between a source and its S-wave records, and the file that keeps it for later earthquakes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from eewd.core.arrays import Floats
from eewd.core.errors import InputError
from eewd.core.text import read_text
from eewd.spectra.fitting.attenuation import Quality, ln_assumed_path
from eewd.spectra.measuring.records import StationRecord
from eewd.spectra.source import S

_SIZE = len(S.frequencies_hz)


@dataclass(frozen=True)
class Model:
    """Every term is a natural logarithm, and a departure from the assumed path and a plain site."""

    quality: Quality
    distances_km: Floats = field(default_factory=lambda: np.empty(0))
    path: Floats = field(default_factory=lambda: np.empty((0, _SIZE)))  # held beyond the first and last distance
    sites: Mapping[str, Floats] = field(default_factory=dict)  # relative to `common`
    common: Floats = field(default_factory=lambda: np.zeros(_SIZE))  # the mean site, and the spectral-ratio correction

    def ln_path(self, distances_km: Floats) -> Floats:
        assumed = ln_assumed_path(distances_km, self.quality)
        if not len(self.distances_km):
            return assumed
        rows = np.interp(distances_km, self.distances_km, np.arange(len(self.distances_km)))
        below, above = self.path[np.floor(rows).astype(int)], self.path[np.ceil(rows).astype(int)]
        return np.asarray(assumed + below + (above - below) * (rows % 1)[:, None])

    def ln_sources(self, records: Sequence[StationRecord]) -> Floats:
        """The moment-rate spectrum in N·m that each record implies."""
        sites = np.array([self.sites.get(record.station, np.zeros(_SIZE)) for record in records])
        path = self.ln_path(np.array([record.distance_km for record in records]))
        observed = np.array([record.ln_amplitude for record in records])
        return np.asarray(observed - path - sites - self.common - S.ln_excitation)


_Terms = Annotated[list[Annotated[float, Field(ge=-50, le=50)]], Field(min_length=_SIZE, max_length=_SIZE)]


class _Stored(BaseModel):
    """Version 1 fixes the frequencies and the assumed path's spreading too."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    version: Literal[1]
    q0: float = Field(ge=10)
    eta: float = Field(ge=0, le=1.5)
    ln_path_by_km: dict[Annotated[int, Field(ge=0, le=1000)], _Terms]
    ln_sites: dict[str, _Terms]
    ln_common: _Terms


def write_model(model: Model, path: Path) -> None:
    stored = _Stored(
        version=1,
        q0=model.quality.q0,
        eta=model.quality.eta,
        ln_path_by_km={
            round(km): row.round(4).tolist() for km, row in zip(model.distances_km, model.path, strict=True)
        },
        ln_sites={station: terms.round(4).tolist() for station, terms in model.sites.items()},
        ln_common=model.common.round(4).tolist(),
    )
    path.write_text(stored.model_dump_json() + "\n", "utf-8")


def read_model(path: Path) -> Model:
    try:
        stored = _Stored.model_validate_json(read_text(path))
    except ValidationError as error:
        first = min(error.errors(), key=lambda detail: detail["loc"] != ("version",))
        if first["loc"] == ("version",) and isinstance(first["input"], int):
            raise InputError(f"{path} has version {first['input']}, and this eewd reads 1: upgrade eewd.") from None
        where = "".join(f"{part}: " for part in first["loc"][:2])
        raise InputError(
            f"{path} is not a path and site model ({where}{first['msg']}): give a model.json that --out wrote."
        ) from None
    distances_km = sorted(stored.ln_path_by_km)
    return Model(
        Quality(stored.q0, stored.eta),
        np.array(distances_km, np.float64),
        np.array([stored.ln_path_by_km[km] for km in distances_km]).reshape(-1, _SIZE),
        {station: np.array(terms) for station, terms in stored.ln_sites.items()},
        np.array(stored.ln_common),
    )
