"""`python -m eewd.cli.step_back CONFIG` leaves the journals so that earlier versions of eewd open them.

deploy/install runs it before it puts the version before back. No row is touched: each migration so far only adds a
table, which an earlier version passes over and a later upgrade finds again.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

import click

from eewd.config.load import load_config
from eewd.config.stages import stages_of
from eewd.core.errors import InputError
from eewd.publish.journal_file import FILE_NAME, check_journal
from eewd.service.setup import claim


def step_back(state_dir: Path) -> None:
    if not (path := state_dir / FILE_NAME).exists():
        return
    with claim(state_dir):  # a running daemon would mark it anew
        check_journal(state_dir)
        try:
            with closing(sqlite3.connect(path)) as db:
                db.execute("PRAGMA user_version = 1")
        except sqlite3.Error as error:
            raise InputError(f"The journal {path} cannot be written: {error}. Check the disk and the user.") from None


@click.command(help="Let earlier versions of eewd open the journals of CONFIG. Stop eewd, and run this as its user.")
@click.argument("config_file", metavar="CONFIG", type=click.Path(path_type=Path))
def main(config_file: Path) -> None:
    try:
        config = load_config(config_file)
        if config.state_dir is None:
            raise InputError(f"{config_file} has no `state_dir`. Give the config that the daemon runs with.")
        for name in ["", *(stage.name for stage in stages_of(config))]:
            step_back(config.state_dir / name)
    except InputError as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
