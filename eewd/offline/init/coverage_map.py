"""A network's coverage, as two maps."""

import io
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from eewd.core.geo import EARTH_RADIUS_KM, project_km
from eewd.geography.land import land_within
from eewd.offline.init.coverage import DEPTH_KM, Coverage

_UNWARNED = "#e9b8b0"
_SECONDS = MaxNLocator(10, steps=[1, 2, 5, 10], integer=True)


def coverage_png(coverage: Coverage, basis: str) -> bytes:
    figure = Figure(figsize=(13, 6.8), layout="constrained")
    alert, warning = figure.subplots(1, 2, sharey=True)
    _draw_alert(figure, alert, coverage)
    _draw_warning(figure, warning, coverage)
    for axes in (alert, warning):
        _draw_places(axes, coverage)
    alert.set_ylabel("km north of the place")
    unwarned = Patch(color=_UNWARNED, label="epicentres that put the place in the blind zone")
    handles = [*alert.get_legend_handles_labels()[0], unwarned]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    latitude, longitude = coverage.place
    figure.suptitle(f"Around {latitude:g}, {longitude:g}, by where the epicentre is, at {DEPTH_KM:g} km depth\n{basis}")
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=110)
    return content.getvalue()


def _draw_alert(figure: Figure, axes: Axes, coverage: Coverage) -> None:
    grid = coverage.axis_km, coverage.axis_km
    bands = axes.contourf(
        *grid,
        coverage.alert_s,
        _SECONDS.tick_values(coverage.alert_s.min(), coverage.alert_s.max()),
        cmap="YlOrBr",
        alpha=0.8,
    )
    figure.colorbar(bands, ax=axes, label="seconds from the origin to the alert", shrink=0.85)
    lines = axes.contour(*grid, coverage.blind_km, 7, colors="black", linewidths=0.7)
    axes.clabel(lines, fmt="%g km", fontsize=9)
    axes.set_title("When the alert comes, and the blind zone's radius (lines)")


def _draw_warning(figure: Figure, axes: Axes, coverage: Coverage) -> None:
    levels = _SECONDS.tick_values(0, max(1, coverage.warning_s.max()))
    axes.set_facecolor(_UNWARNED)
    bands = axes.contourf(coverage.axis_km, coverage.axis_km, coverage.warning_s, levels, cmap="Greens")
    figure.colorbar(bands, ax=axes, label="seconds from the alert to the S wave at the place", shrink=0.85)
    axes.set_title("How much warning the place gets")


def _draw_places(axes: Axes, coverage: Coverage) -> None:
    (latitude, longitude), radius_km = coverage.place, coverage.axis_km[-1]
    reach = 1.5 * math.degrees(radius_km / EARTH_RADIUS_KM)  # the coast's cut ends fall outside the frame
    across = min(180.0, reach / math.cos(math.radians(min(89.0, abs(latitude) + reach))))
    longitudes, latitudes = land_within(longitude - across, longitude + across, latitude - reach, latitude + reach)
    east_km, north_km = project_km(latitude, longitude, latitudes, longitudes)
    axes.plot(east_km, north_km, color="#1d5fa8", linewidth=1, label="coast" if np.isfinite(east_km).any() else None)
    size = 7 if len(coverage.stations_km[0]) < 100 else 4
    axes.plot(*coverage.stations_km, "^", color="black", markeredgecolor="white", markersize=size, label="station")
    axes.plot(0, 0, "*", color="#c2185b", markeredgecolor="white", markersize=15, label="the place", zorder=1.9)
    axes.set(xlim=(-radius_km, radius_km), ylim=(-radius_km, radius_km), aspect="equal", xlabel="km east of the place")
