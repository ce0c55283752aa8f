from pathlib import Path

import click

_PATH = click.Path(path_type=Path)


@click.command("calibrate")
@click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=_PATH)
@click.option("--out", metavar="FILE", type=_PATH, default="profile.toml", show_default=True, help="The new profile.")
@click.option("--json", "as_json", is_flag=True, help="Print the table as one JSON object.")
@click.option("--catalogue", metavar="FILE", type=_PATH, help="Take the earthquakes from this QuakeML or CSV file.")
@click.option("--config", "config_file", metavar="FILE", type=_PATH, help="Settings, and the profile to start from.")
def command(
    folders: tuple[Path, ...], out: Path, as_json: bool, catalogue: Path | None, config_file: Path | None
) -> None:
    """Fit a regional profile to your own earthquakes.

    Reports what it gains on each earthquake when that one is left out of the fit. DIR is as for `eewd evaluate`.

    \b
    Example:
      eewd calibrate recordings --out our-region.toml
    """
    from eewd.service.host.numba_cache import choose_numba_cache

    choose_numba_cache()

    from eewd.cli.accuracy import calibrate
    from eewd.config.load import load_config

    calibrate(folders, catalogue, load_config(config_file), out, as_json)
