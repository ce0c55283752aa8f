import math
from pathlib import Path

import click


@click.command("rupture")
@click.argument("table", metavar="STATIONS.csv", type=click.Path(path_type=Path))
@click.option("--latitude", metavar="DEG", type=click.FloatRange(-90, 90), required=True, help="Of the epicentre.")
@click.option("--longitude", metavar="DEG", type=click.FloatRange(-180, 180), required=True, help="Degrees east.")
@click.option("--depth-km", metavar="KM", type=click.FloatRange(-5, 700), required=True, help="Of the hypocentre.")
@click.option("--magnitude", metavar="M", type=click.FloatRange(2, 10), required=True, help="Good to about 0.3.")
@click.option("--json", "as_json", is_flag=True, help="Print the `rupture` object of an event message.")
def command(table: Path, latitude: float, longitude: float, depth_km: float, magnitude: float, as_json: bool) -> None:
    """Fit a fault's length, strike and ends to a table of peak ground motions, as the daemon does live.

    The table has a row for each station, with the columns latitude, longitude, and pga_cm_s2 or pgv_cm_s or both. A
    column vs30, in m/s, is used where it is filled in.

    \b
    Example:
      eewd rupture stations.csv --latitude 35.77 --longitude -117.60 --depth-km 8 --magnitude 7.1
    """
    if math.isnan(latitude + longitude + depth_km + magnitude):  # passes every range check
        raise click.UsageError("nan is not a number.")

    from eewd.service.host.numba_cache import choose_numba_cache

    choose_numba_cache()

    from eewd.offline.peak_table import describe, fit_table

    rupture = fit_table(table, (latitude, longitude), depth_km, magnitude)
    click.echo(rupture.model_dump_json() if as_json else describe(rupture, magnitude))
