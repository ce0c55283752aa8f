"""Units of ground motion, however they are spelt."""

import re
from functools import lru_cache
from typing import Literal

Motion = Literal["velocity", "acceleration"]

STANDARD_GRAVITY = 9.80665
_PREFIXES = {"": 1.0, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_BASES: dict[str, tuple[int, float]] = {
    "m": (0, 1.0),
    "m/s": (1, 1.0),
    "ms-1": (1, 1.0),
    "m/s2": (2, 1.0),
    "m/s/s": (2, 1.0),
    "m/ss": (2, 1.0),
    "ms-2": (2, 1.0),
    "gal": (2, 1e-2),
    "g": (2, STANDARD_GRAVITY),
}
_SPELLINGS = (
    (r"[\s*^().·_]", ""),
    (r"^counts?(/|per)", ""),
    (r"met(er|re)s?", "m"),
    (r"sec(ond)?s?", "s"),
    ("per", "/"),
    ("squared|²", "2"),
    ("¹", "1"),
    ("[⁻−]", "-"),
    ("centi", "c"),
    ("milli", "m"),
    ("micro|[\u00b5\u03bc]", "u"),
    ("nano", "n"),
    ("gals", "gal"),
)


def parse_units(name: str) -> tuple[Motion, float] | None:
    """What the unit measures and its size in m/s or m/s², or None if it is neither."""
    order, size = parse_ground_units(name) or (0, 0.0)
    return ("velocity" if order == 1 else "acceleration", size) if order else None


@lru_cache(maxsize=256)
def parse_ground_units(name: str) -> tuple[int, float] | None:
    """0 for a displacement, 1 for a velocity or 2 for an acceleration, and the unit's size in metres and seconds."""
    name = name.lower().partition(" - ")[0]  # SEED adds a description
    for spelling, plain in _SPELLINGS:
        name = re.sub(spelling, plain, name)
    for prefix, factor in _PREFIXES.items():
        if name.startswith(prefix) and (base := _BASES.get(name.removeprefix(prefix))):
            return base[0], base[1] * factor
    return None


def is_voltage(name: str) -> bool:
    return bool(re.fullmatch(r"[mu]?v|(milli|micro)?volts?", name.lower()))
