from pathlib import Path

import click

from eewd.cli.recording_options import Time, describe_event, progress_bar, replay_command


@click.command("import")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.argument("paths", metavar="FILE...", type=click.Path(path_type=Path), nargs=-1, required=True)
@click.option(
    "--stations",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="StationXML or a station table, for files that lack a position or units.",
)
@click.option(
    "--start",
    "starts",
    metavar="STATION TIME",
    type=(str, Time()),
    multiple=True,
    help="The time of the first sample, for a station whose files lack it. UTC unless it states an offset.",
)
def command(folder: Path, paths: tuple[Path, ...], stations: Path | None, starts: tuple[tuple[str, int], ...]) -> None:
    """Make a recording from the strong-motion files of one earthquake.

    DIR is a new folder. Each FILE is a file, or a folder of them, in the format of CSMNC, AFAD, DYNA (ESM), CWA,
    K-NET, KiK-net, GeoNet, COSMOS, CSMIP, SAC or OpenEEW.

    \b
    Example:
      eewd import lushan downloads/lushan/*.dat
    """
    from eewd.core.inventory import Inventory, station_of
    from eewd.ingest.metadata.load import load_inventory
    from eewd.offline.importing.recording import import_files

    inventory = load_inventory(stations) if stations else Inventory(())
    starts_ns = {station.upper().rpartition(".")[2]: time_ns for station, time_ns in starts}
    with progress_bar("Reading files") as progress:
        imported = import_files(folder, paths, inventory, starts_ns, progress)
    click.echo(describe_event(imported.event) if imported.event else "The files name no earthquake: no event.json.")
    click.echo(f"Stations: {len(set(map(station_of, imported.components)))}. Channels: {len(imported.components)}.")
    for note in imported.notes:
        click.echo(note)
    if any(component.channel.vertical for component in imported.components.values()):
        click.echo(f"Replay it: {replay_command(folder)}")
    else:
        click.echo("It cannot be replayed: P waves are picked on vertical components. Import it again with those.")
