import math
from pathlib import Path

import click


@click.command("drill")
@click.option(
    "--config", "config_file", metavar="FILE", required=True, type=click.Path(path_type=Path), help="The config file."
)
@click.option("--magnitude", metavar="M", type=click.FloatRange(3, 9.5), default=6.5, show_default=True)
@click.option("--latitude", metavar="DEG", type=click.FloatRange(-90, 90), help="Of the epicentre.")
@click.option("--longitude", metavar="DEG", type=click.FloatRange(-180, 180), help="By default, amid the stations.")
def command(config_file: Path, magnitude: float, latitude: float | None, longitude: float | None) -> None:
    """Publish a made-up earthquake for 20 s, under eewd-drill/.

    It has on-site alerts, the sites' warnings and an alert. Only subscribers and push services that have asked for
    drills get them.

    \b
    Example:
      eewd drill --config eewd.toml --magnitude 7
    """
    if (latitude is None) != (longitude is None):
        raise click.UsageError("Give both --latitude and --longitude, or neither.")
    if any(math.isnan(value or 0) for value in (magnitude, latitude, longitude)):  # passes every range check
        raise click.UsageError("nan is not a number.")

    import asyncio
    from functools import partial

    from eewd.service.host.numba_cache import choose_numba_cache

    choose_numba_cache()

    from eewd.cli.drill.player import run_drill
    from eewd.cli.drill.script import Script
    from eewd.formats.text import Timeline
    from eewd.service.setup import load_setup

    setup, timeline = load_setup(config_file), Timeline()
    epicentre = None if latitude is None or longitude is None else (latitude, longitude)
    begin = partial(Script, setup, magnitude, epicentre)
    asyncio.run(run_drill(setup.config, begin, lambda message: click.echo(timeline.lines(message))))
