"""The areas of a CAP alert: one for each severity, from the contours."""

from collections.abc import Sequence
from typing import NamedTuple

from eewd.core.messages import EventMessage
from eewd.shaking.all_clear import FELT_INTENSITY, felt_radius_km

SEVERITIES = ((8, "Extreme"), (6, "Severe"), (4, "Moderate"), (FELT_INTENSITY, "Minor"))  # each from this intensity


class CapArea(NamedTuple):
    severity: str
    description: str
    polygons: list[str]
    circle: str | None


def cap_areas(message: EventMessage) -> list[CapArea]:
    """The most severe first. Each lies inside the next, and the last also has the circle in which it is felt."""
    origin, felt_km, shaking = message.origin, felt_radius_km(message), message.shaking
    circle = f"{origin.latitude:.4f},{origin.longitude:.4f} {felt_km or origin.uncertainty_km:.1f}"
    contours = {contour.intensity: contour.polygons for contour in shaking.contours} if shaking else {}
    areas = [
        CapArea(severity, _words(level), [_polygon(outer) for outer, *_ in contours[level]], None)
        for level, severity in SEVERITIES
        if level in contours
    ]
    if areas:
        return [*areas[:-1], areas[-1]._replace(circle=circle)]
    highest = shaking.radii[-1].intensity if shaking and shaking.radii else 0
    severity = next((word for level, word in SEVERITIES if highest >= level), "Minor") if shaking else "Unknown"
    return [CapArea(severity, _words(FELT_INTENSITY) if felt_km else "Around the epicentre", [], circle)]


def _words(level: int) -> str:
    return f"Where intensity {level} or more is predicted"


def _polygon(ring: Sequence[tuple[float, float]]) -> str:
    """CAP puts the latitude first, and has no holes."""
    return " ".join(f"{latitude:.3f},{longitude:.3f}" for longitude, latitude in ring)
