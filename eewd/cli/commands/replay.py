import math
from pathlib import Path

import click


def _a_number(context: click.Context, parameter: click.Parameter, value: float | None) -> float | None:
    if value is not None and math.isnan(value):  # passes every range check
        raise click.BadParameter("nan is not a number.")
    return value


def _an_html_file(context: click.Context, parameter: click.Parameter, value: Path | None) -> Path | None:
    if value and value.suffix.lower() not in (".html", ".htm"):  # and so never overwrites a part of the recording
        raise click.BadParameter(f"{value} must end in .html.")
    return value


@click.command("replay")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print exactly the messages, one JSON object a line.")
@click.option(
    "--packet-seconds",
    metavar="S",
    type=click.FloatRange(0.01, 10),
    default=1.0,
    show_default=True,
    callback=_a_number,
    help="The length that packets are cut to.",
)
@click.option(
    "--speed",
    metavar="X",
    type=click.FloatRange(0, min_open=True),
    callback=_a_number,
    help="Play at X times real time, and not as fast as possible.",
)
@click.option("--config", "config_file", metavar="FILE", type=click.Path(path_type=Path), help="Settings to use.")
@click.option("--publish", is_flag=True, help="Also send the messages to the broker, under eewd-replay/.")
@click.option("--dashboard", is_flag=True, help="Also show it in a browser, at real time unless --speed is given.")
@click.option(
    "--report",
    metavar="FILE.html",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=_an_html_file,
    help="Also write the dashboard's views to one file, with a time slider.",
)
@click.option("--live", is_flag=True, help="Rehearse it in real time, with a daemon and a broker of its own.")
def command(
    folder: Path,
    as_json: bool,
    packet_seconds: float,
    speed: float | None,
    config_file: Path | None,
    publish: bool,
    dashboard: bool,
    report: Path | None,
    live: bool,
) -> None:
    """Show what eewd would have said about a recording.

    DIR holds waveforms/ (miniSEED or SAC) and stations.xml or stations.csv. No config or broker is needed.

    \b
    Examples:
      eewd replay recordings/ridgecrest --speed 1
      eewd replay recordings/ridgecrest --report ridgecrest.html
    """
    if live and (as_json or speed or report):
        raise click.UsageError("--live runs a daemon in real time. Leave out --json, --speed and --report.")

    from eewd.service.host.numba_cache import choose_numba_cache

    choose_numba_cache()

    from eewd.cli.playback import Options, play
    from eewd.config.load import load_config

    speed = speed or (1.0 if dashboard else None)
    play(folder, load_config(config_file), Options(as_json, packet_seconds, speed, publish, dashboard, report, live))
