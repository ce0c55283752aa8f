from pathlib import Path

import click

_PATH = click.Path(path_type=Path)


@click.command("evaluate")
@click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=_PATH)
@click.option("--json", "as_json", is_flag=True, help="Print the table as one JSON object.")
@click.option("--plot", metavar="FILE.png", type=_PATH, help="Draw the errors against time.")
@click.option("--catalogue", metavar="FILE", type=_PATH, help="Take the earthquakes from this QuakeML or CSV file.")
@click.option("--config", "config_file", metavar="FILE", type=_PATH, help="Settings, in place of each eewd.toml.")
def command(
    folders: tuple[Path, ...], as_json: bool, plot: Path | None, catalogue: Path | None, config_file: Path | None
) -> None:
    """Replay recordings and score them against a catalogue.

    Each DIR is a recording, or holds recordings. Its catalogue is its event.json, event.xml or catalogue.csv.
    Where 10 stations or more recorded the shaking, each is also left out and scored as a site to be warned.

    \b
    Example:
      eewd evaluate recordings --plot errors.png
    """
    from eewd.service.host.numba_cache import choose_numba_cache

    choose_numba_cache()

    from eewd.cli.accuracy import evaluate
    from eewd.config.load import load_config

    evaluate(folders, catalogue, load_config(config_file) if config_file else None, plot, as_json)
