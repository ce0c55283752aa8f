from pathlib import Path

import click

from eewd.cli.recording_options import (
    LATITUDE,
    LONGITUDE,
    Number,
    Time,
    describe_event,
    progress_bar,
    replay_command,
)

_RADIUS_KM = 150.0


@click.command("fetch")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--recipe", metavar="NAME", help="A well-known earthquake, with its data centres. A wrong name lists them."
)
@click.option("--event-id", metavar="ID", help="The earthquake's id in the catalogue.")
@click.option("--time", "time_ns", metavar="TIME", type=Time(), help="The origin time; UTC unless it states an offset.")
@click.option("--epicentre", metavar="LAT LON", type=(LATITUDE, LONGITUDE), help="In degrees north and east.")
@click.option(
    "--data-centre",
    "centre_names",
    metavar="NAME|URL",
    multiple=True,
    help="Where the records are, such as EARTHSCOPE, GEOFON or INGV. Repeat it for more.",
)
@click.option(
    "--catalogue",
    metavar="NAME|URL",
    help="Where to look the earthquake up, such as USGS. For --event-id, the first data centre by default.",
)
@click.option("--radius-km", metavar="KM", type=Number(1, 2000), help="Take stations this near; 150 by default.")
def command(
    folder: Path,
    recipe: str | None,
    event_id: str | None,
    time_ns: int | None,
    epicentre: tuple[float, float] | None,
    centre_names: tuple[str, ...],
    catalogue: str | None,
    radius_km: float | None,
) -> None:
    """Download a recording from FDSN data centres.

    DIR is a new folder. Name the earthquake by --recipe, by --event-id, or by --time and --epicentre.
    eewd contacts only the data centres that you or your recipe name, and the USGS for EarthScope's catalogue.

    \b
    Examples:
      eewd fetch napa --recipe napa-2014
      eewd fetch ridgecrest --event-id ci38457511 --catalogue USGS --data-centre SCEDC
      eewd fetch norcia --time 2016-10-30T06:40:17 --epicentre 42.83 13.11 --data-centre INGV
    """
    if [recipe, event_id, time_ns].count(None) != 2 or (time_ns is None) != (epicentre is None):
        raise click.UsageError("Name the earthquake in one way: --recipe, --event-id, or --time with --epicentre.")
    if recipe is None and not centre_names:
        raise click.UsageError("Name the --data-centre that holds the records: a URL, or a name like EARTHSCOPE.")

    from eewd.core.inventory import station_of
    from eewd.offline.fetch.client import DataCentre, RetryPolicy
    from eewd.offline.fetch.events import event_by_id, event_near, open_catalogue
    from eewd.offline.fetch.recipes import load_recipe
    from eewd.offline.fetch.recording import FetchRequest, fetch
    from eewd.recording.event_file import CatalogueEntry
    from eewd.recording.writer import new_recording

    event, source = None, "as given by the user"
    if recipe is not None:
        chosen = load_recipe(recipe)
        event, source = chosen.event, f"approximate, from the recipe {recipe}"
        centre_names, radius_km = centre_names or chosen.data_centres, radius_km or chosen.radius_km
        click.echo("Recipes are untried against the real data centres, and their origins are approximate.")
    elif time_ns is not None and epicentre:
        event = CatalogueEntry(time_ns, *epicentre)
    centres = [DataCentre(name, RetryPolicy()) for name in dict.fromkeys(centre_names)]
    with new_recording(folder) as writer:
        if catalogue is not None or event is None:
            keeper = open_catalogue(centre_names[0] if catalogue is None else catalogue, RetryPolicy())
            event = event_near(keeper, event) if event else event_by_id(keeper, event_id or "")
            source = f"the catalogue of {keeper.name}"
        click.echo(describe_event(event))
        click.echo(f"Asking {', '.join(centre.name for centre in centres)}.")
        request = FetchRequest(folder.absolute().name, event, source, centres, radius_km or _RADIUS_KM)
        with progress_bar("Fetching channels") as progress:
            fetched = fetch(writer, request, progress)
    click.echo(f"Stations: {len(set(map(station_of, fetched.channel_ids)))}. Channels: {len(fetched.channel_ids)}.")
    if fetched.missing:
        click.echo("\n  ".join(["Missing (event.json lists all):", *fetched.account()]))
    click.echo(f"Replay it: {replay_command(folder)}")
