"""The `eewd` command: finds its subcommands, and turns expected failures into one line."""

import importlib
import io
import logging
import os
import pkgutil
import sys
from typing import Any

import click

from eewd import __version__
from eewd.cli.commands import live, recorded
from eewd.core.errors import InputError

_MODULES = {
    module.name: f"{package.__name__}.{module.name}"
    for package in (live, recorded)
    for module in pkgutil.iter_modules(package.__path__)
}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        command: click.Command = importlib.import_module(_MODULES[cmd_name]).command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise click.ClickException(str(error)) from None
        except KeyboardInterrupt:
            ctx.exit(130)
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:
            raise click.ClickException(str(error)) from None


@click.group(cls=Commands, name="eewd", context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="eewd")
def main() -> None:
    """Earthquake early warning: waveforms in, alerts with an evolving rupture length out.

    \b
    Example:
      eewd demo
    """
    # The matrices are small: a second thread gains nothing, and on a busy host an alert would wait for it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal that lacks a character must not lose an alert
    logging.basicConfig(format="%(levelname)s: %(message)s")
    logging.getLogger("eewd").setLevel(logging.INFO)
