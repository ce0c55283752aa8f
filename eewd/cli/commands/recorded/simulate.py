from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from eewd.cli.recording_options import LATITUDE, LONGITUDE, Number, progress_bar, replay_command

if TYPE_CHECKING:
    from eewd.offline.simulate.recording import Scenario
    from eewd.offline.simulate.sensor_faults import SensorFault


@click.command("simulate")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--scenario", metavar="NAME", help="Start from wenchuan-like or lushan-like.")
@click.option("--stations", metavar="FILE", type=click.Path(path_type=Path), help="StationXML or a station table.")
@click.option("--magnitude", metavar="MW", type=Number(3, 9), help="Moment magnitude.")
@click.option("--epicentre", metavar="LAT LON", type=(LATITUDE, LONGITUDE), help="In degrees north and east.")
@click.option("--depth-km", metavar="KM", type=Number(1, 150), help="Of the hypocentre; 10 by default.")
@click.option("--length-km", metavar="KM", type=Number(0.1, 1000), help="Of the rupture; by default from MW.")
@click.option("--strike", "strike_degrees", metavar="DEG", type=Number(0, 360), help="From north; 0 by default.")
@click.option("--dip", "dip_degrees", metavar="DEG", type=Number(5, 90), help="90 by default.")
@click.option(
    "--forward-share",
    metavar="X",
    type=Number(0, 1),
    help="The share of the rupture that runs along the strike; 0.5 by default, and 1 is unilateral.",
)
@click.option("--noise-gal", metavar="GAL", type=Number(0, 100), help="Of accelerometers, rms; 0.003 by default.")
@click.option(
    "--sensor-fault",
    "sensor_faults",
    metavar="KIND",
    type=click.Choice(["step", "spike", "gap", "clipping", "gain", "clock"]),
    multiple=True,
    help="Give a near station a step, spike, gap, clipping, or a wrong gain or clock. Repeat it for more stations.",
)
@click.option("--seed", metavar="N", type=click.IntRange(0), default=0, help="Another gives other slip and noise.")
def command(
    folder: Path,
    scenario: str | None,
    stations: Path | None,
    noise_gal: float | None,
    sensor_faults: tuple["SensorFault", ...],
    seed: int,
    **source: Any,
) -> None:
    """Make a synthetic recording of an earthquake on your stations.

    DIR is a new folder. Replay it to see how soon your network would alert.

    \b
    Examples:
      eewd simulate m7 --stations stations.xml --magnitude 7 --epicentre 35.8 -117.6
      eewd simulate wenchuan --scenario wenchuan-like
    """
    chosen = _scenario(scenario, stations, {key: value for key, value in source.items() if value is not None})

    from eewd.offline.simulate.recording import write_simulation
    from eewd.offline.simulate.simulation import NOISE_GAL, REACH_KM
    from eewd.recording.writer import new_recording

    noise_gal = NOISE_GAL if noise_gal is None else noise_gal
    with new_recording(folder) as writer, progress_bar("Simulating stations") as progress:
        simulated = write_simulation(
            writer, chosen, seed=seed, noise_gal=noise_gal, sensor_faults=sensor_faults, progress=progress
        )
    quake = chosen.earthquake
    click.echo(
        f"SYNTHETIC Mw {quake.magnitude:.1f} at {quake.latitude:g}, {quake.longitude:g}, {quake.depth_km:g} km deep, "
        f"with a rupture of {quake.rupture_length_km:.1f} by {quake.rupture_width_km:.1f} km."
    )
    click.echo(f"Stations: {simulated.station_count}.")
    if simulated.out_of_reach_count:
        click.echo(f"Left out, over {REACH_KM:.0f} km from the fault: {simulated.out_of_reach_count}.")
    for station, fault in simulated.sensor_faults.items():
        click.echo(f"Sensor fault at {station}: {fault}.")
    if simulated.fourth_p_s is not None:
        click.echo(f"P reaches the fourth station {simulated.fourth_p_s:.1f} s after the origin time.")
    click.echo(
        "A place's warning is the time from the alert to its S wave, which needs about 3 s for every 10 km.\n"
        f"See when the alert comes: {replay_command(folder)}"
    )


def _scenario(name: str | None, stations: Path | None, source: dict[str, Any]) -> "Scenario":
    needed = {"--stations": stations, "--magnitude": source.get("magnitude"), "--epicentre": source.get("epicentre")}
    if name is None and (missing := [option for option, value in needed.items() if value is None]):
        raise click.UsageError(f"Give {' and '.join(missing)}, or a --scenario such as lushan-like.")

    from dataclasses import replace

    from eewd.ingest.metadata.load import load_inventory
    from eewd.offline.simulate.recording import Scenario
    from eewd.offline.simulate.scenarios import load_scenario
    from eewd.offline.simulate.simulation import newest_network
    from eewd.offline.simulate.source import Earthquake

    if "epicentre" in source:
        source["latitude"], source["longitude"] = source.pop("epicentre")
    inventory = newest_network(load_inventory(stations)) if stations else None
    if name is not None:
        shipped = load_scenario(name)
        earthquake = replace(shipped.earthquake, **source)
        return replace(shipped, inventory=inventory or shipped.inventory, earthquake=earthquake)
    assert inventory
    return Scenario(f"m{source['magnitude']:.1f}", inventory, Earthquake(**source))
