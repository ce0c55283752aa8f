"""Well-known earthquakes, and the data centres that should hold their records."""

import tomllib
from dataclasses import dataclass

from eewd.core.errors import InputError
from eewd.core.times import from_datetime
from eewd.offline.shipped import replay_data
from eewd.recording.event_file import CatalogueEntry


@dataclass(frozen=True)
class Recipe:
    event: CatalogueEntry
    data_centres: tuple[str, ...]
    radius_km: float


def load_recipes() -> dict[str, Recipe]:
    tables = tomllib.loads((replay_data() / "recipes.toml").read_text("utf-8"))
    return {
        name: Recipe(
            CatalogueEntry(from_datetime(table["time"]), **table["origin"], magnitude_type="Mw"),
            tuple(table["data_centres"]),
            table["radius_km"],
        )
        for name, table in tables.items()
    }


def load_recipe(name: str) -> Recipe:
    recipes = load_recipes()
    if name not in recipes:
        raise InputError(f"There is no recipe {name!r}. Choose from {', '.join(recipes)}.")
    return recipes[name]
