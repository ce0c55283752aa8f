import math
import re
from pathlib import Path

import click

_MOST_DELAY_S = 3600
_RECORD_BYTES = (128, 256, 512, 1024, 2048, 4096, 8192)


def _a_number(context: click.Context, parameter: click.Parameter, value: float | None) -> float | None:
    if value is not None and math.isnan(value):  # passes every range check
        raise click.BadParameter("nan is not a number.")
    return value


def an_html_file(context: click.Context, parameter: click.Parameter, value: Path | None) -> Path | None:
    if value and value.suffix.lower() not in (".html", ".htm"):  # and so never overwrites a part of the recording
        raise click.BadParameter(f"{value} must end in .html.")
    return value


def _a_delay(context: click.Context, parameter: click.Parameter, value: str) -> tuple[float, float]:
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(?:[-\N{EN DASH}]\s*(\d+\.?\d*|\.\d+)\s*)?", value)
    if not found or not float(found[1]) <= float(found[2] or found[1]) <= _MOST_DELAY_S:
        raise click.BadParameter(
            f"{value!r} is no delay. Give seconds from 0 to {_MOST_DELAY_S}, like 8, or a rising range, like 0-30."
        )
    return float(found[1]), float(found[2] or found[1])


def _a_record_size(context: click.Context, parameter: click.Parameter, value: int | None) -> int | None:
    if value is not None and value not in _RECORD_BYTES:
        raise click.BadParameter(f"a miniSEED record has one of these sizes: {', '.join(map(str, _RECORD_BYTES))}.")
    return value


@click.command("replay")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print exactly the messages, one JSON object a line.")
@click.option("--sites", is_flag=True, help="Also print the warnings of the config's sites.")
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
    "--delay-seconds",
    metavar="S|A-B",
    default="0",
    callback=_a_delay,
    help="Deliver all data this late, or each station's by a seeded draw from a range.",
)
@click.option(
    "--record-bytes",
    metavar="N",
    type=int,
    callback=_a_record_size,
    help="Deliver full miniSEED records of this size, as digitisers do, and not even packets. 512 is usual.",
)
@click.option(
    "--speed",
    metavar="X",
    type=click.FloatRange(0, min_open=True),
    callback=_a_number,
    help="Play at X times real time, and not as fast as possible.",
)
@click.option(
    "--config",
    "config_file",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Settings, in place of DIR/eewd.toml.",
)
@click.option("--publish", is_flag=True, help="Also send the messages to the broker, under eewd-replay/.")
@click.option("--dashboard", is_flag=True, help="Also show it in a browser, at real time unless --speed is given.")
@click.option(
    "--report",
    metavar="FILE.html",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=an_html_file,
    help="Also write the dashboard's views to one file, with a time slider.",
)
@click.option("--live", is_flag=True, help="Rehearse it in real time, with a daemon and a broker of its own.")
def command(
    folder: Path,
    as_json: bool,
    sites: bool,
    packet_seconds: float,
    delay_seconds: tuple[float, float],
    record_bytes: int | None,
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
      eewd replay recordings/ridgecrest --delay-seconds 0-10 --record-bytes 512
      eewd replay recordings/ridgecrest --report ridgecrest.html
    """
    if live and (as_json or sites or speed or report):
        raise click.UsageError("--live runs a daemon in real time. Leave out --json, --sites, --speed and --report.")
    if live and (delay_seconds[1] or record_bytes):
        raise click.UsageError("--live sends even packets on time. Leave out --delay-seconds and --record-bytes.")

    from eewd.service.host.numba_cache import choose_numba_cache

    choose_numba_cache()

    from eewd.cli.playback import Options, play
    from eewd.config.load import load_config, recording_config
    from eewd.offline.delivery import Telemetry

    speed = speed or (1.0 if dashboard else None)
    telemetry = Telemetry(delay_seconds, record_bytes)
    options = Options(as_json, packet_seconds, speed, publish, dashboard, report, live, telemetry, sites)
    play(folder, load_config(config_file) if config_file else recording_config(folder), options)
