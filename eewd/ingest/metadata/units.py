"""Units of ground motion, however they are spelt."""

import re
from functools import lru_cache
from typing import Literal

Motion = Literal["velocity", "acceleration"]

_STANDARD_GRAVITY = 9.80665
_PREFIXES = {"": 1.0, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_BASES: dict[str, tuple[Motion, float]] = {
    "m/s": ("velocity", 1.0),
    "ms-1": ("velocity", 1.0),
    "m/s2": ("acceleration", 1.0),
    "m/s/s": ("acceleration", 1.0),
    "m/ss": ("acceleration", 1.0),
    "ms-2": ("acceleration", 1.0),
    "gal": ("acceleration", 1e-2),
    "g": ("acceleration", _STANDARD_GRAVITY),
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


@lru_cache(maxsize=256)
def parse_units(name: str) -> tuple[Motion, float] | None:
    """What the unit measures and its size in m/s or m/s², or None if it is neither."""
    name = name.lower()
    for spelling, plain in _SPELLINGS:
        name = re.sub(spelling, plain, name)
    for prefix, factor in _PREFIXES.items():
        if name.startswith(prefix) and (base := _BASES.get(name.removeprefix(prefix))):
            return base[0], base[1] * factor
    return None
