import shlex
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import click

from eewd.cli.recording_options import LATITUDE, LONGITUDE, Number

if TYPE_CHECKING:
    from eewd.config.model import SeedLink

_TLS_PORT = 18500


@click.command("init")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--place", metavar="LAT LON", type=(LATITUDE, LONGITUDE), help="What to warn, in degrees north and east.")
@click.option(
    "--radius-km", metavar="KM", type=Number(1, 1000), default=100.0, help="Take stations this near; 100 by default."
)
@click.option(
    "--data-centre",
    "centre_names",
    metavar="NAME|URL",
    multiple=True,
    help="An FDSN station service, such as EARTHSCOPE, GEOFON or RASPISHAKE. Repeat it for more.",
)
@click.option(
    "--seedlink",
    "addresses",
    metavar="HOST[:PORT]",
    multiple=True,
    help=f"A SeedLink server; port {_TLS_PORT} is taken to need TLS. Repeat it for more.",
)
@click.option("--shake", metavar="HOST[:PORT]", help="One Raspberry Shake, in place of --seedlink.")
def command(
    folder: Path,
    place: tuple[float, float] | None,
    radius_km: float,
    centre_names: tuple[str, ...],
    addresses: tuple[str, ...],
    shake: str | None,
) -> None:
    """Write the config and metadata of a network, and map what it could do.

    DIR gets eewd.toml, the stations' metadata and coverage.png. Nothing is overwritten, and eewd contacts only the
    servers that you name.

    \b
    Examples:
      eewd init naples --place 40.85 14.27 --data-centre INGV --seedlink seedlink.example.org
      eewd init home --shake rs.local --place 46.51 7.48
    """
    if shake is None and not (place and centre_names and addresses):
        raise click.UsageError("Give --place, --data-centre and --seedlink for a network, or --shake for one Shake.")
    if shake is not None and addresses:
        raise click.UsageError("Give --shake or --seedlink, not both.")
    if shake is not None and (len(centre_names) > 1 or not (place or centre_names)):
        raise click.UsageError("Give the Shake's --place, or --data-centre RASPISHAKE if it shares its data.")

    from eewd.service.host.numba_cache import choose_numba_cache

    choose_numba_cache()

    from eewd.offline.fetch.client import DataCentre, RetryPolicy
    from eewd.offline.init.discovery import discover_network
    from eewd.offline.init.network_files import CONFIG_NAME, check_vacant, network_files, write_files
    from eewd.offline.init.shake import discover_shake

    check_vacant(folder)
    centres = [DataCentre(name, RetryPolicy()) for name in dict.fromkeys(centre_names)]
    if shake is None and place:
        servers = list(dict.fromkeys(map(_server, addresses)))
        found = discover_network(centres, servers, place, radius_km, click.echo)
    else:
        found = discover_shake(_server(shake or ""), next(iter(centres), None), place, click.echo)
    files = network_files(found, place, radius_km, is_shake=shake is not None, say=click.echo)
    write_files(folder, files)
    config = shlex.quote(str(folder / CONFIG_NAME))
    click.echo(f"Wrote {', '.join(str(folder / name) for name in files)}.")
    click.echo(f"Check it: eewd check --config {config} --connect\nRun it:   eewd run --config {config}")


def _server(address: str) -> "SeedLink":
    from eewd.config.model import SeedLink

    try:
        parts = urlsplit(f"//{address}")
        if parts.netloc != address or "@" in address:
            raise ValueError
        port = 18000 if parts.port is None else parts.port
        return SeedLink(host=parts.hostname or "", port=port, tls=port == _TLS_PORT)
    except ValueError:
        raise click.UsageError(f"{address!r} is no host and port. Write it like rs.local or 192.0.2.7:18000.") from None
