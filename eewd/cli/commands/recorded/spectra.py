from pathlib import Path

import click

_PATH = click.Path(path_type=Path)


@click.command("spectra")
@click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=_PATH)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line, one for each earthquake.")
@click.option("--out", metavar="DIR", type=_PATH, help="Write tables and plots to this new folder.")
@click.option("--catalogue", metavar="FILE", type=_PATH, help="Take the origins from this QuakeML or CSV file.")
@click.option(
    "--journal",
    metavar="STATE_DIR",
    type=_PATH,
    help="Take the real-time values from the daemon's journal, and the origins too unless --catalogue is given.",
)
@click.option("--reference", metavar="NET.STA", help="A rock site to invert against, in place of the network's mean.")
@click.option("--model", metavar="FILE", type=_PATH, help="Use the path and sites of an earlier run's model.json.")
@click.option("--q", metavar="Q0 ETA", type=(float, float), help="Q = Q0 f^ETA.  [default for S waves: 200 0.6]")
@click.option("--lg", is_flag=True, help="Use Lg waves at 200 to 1,000 km, not S waves. Needs --q or --q-grid.")
@click.option("--q-grid", metavar="FILE", type=_PATH, help="Lg's Q as a CSV of latitude, longitude, q0 and eta.")
def command(
    folders: tuple[Path, ...],
    as_json: bool,
    out: Path | None,
    catalogue: Path | None,
    journal: Path | None,
    reference: str | None,
    model: Path | None,
    q: tuple[float, float] | None,
    lg: bool,
    q_grid: Path | None,
) -> None:
    """Measure moment, corner frequency and stress drop after the shaking.

    Each DIR holds waveforms/, stations.xml or stations.csv, and its origins in event.json, event.xml or
    catalogue.csv. Earthquakes at common stations are inverted together for path and sites.

    \b
    Example:
      eewd spectra recordings/aftershock-* --out spectra
    """
    if q and not (10 <= q[0] <= 10_000 and 0 <= q[1] <= 1.5):
        raise click.BadParameter("Q0 must be 10 to 10,000 and ETA 0 to 1.5, as in --q 200 0.6.", param_hint="--q")
    if lg and bool(q) == bool(q_grid):
        raise click.UsageError("--lg needs the region's Q: give either --q Q0 ETA or --q-grid FILE.")
    if lg and (model or reference):
        raise click.UsageError("--model and --reference are for S waves: leave them out with --lg.")
    if q_grid and not lg:
        raise click.UsageError("--q-grid is for Lg waves: add --lg.")
    if model and (q or reference):
        raise click.UsageError("A model holds its own Q and reference: leave out --q and --reference.")

    from eewd.service.host.numba_cache import choose_numba_cache

    choose_numba_cache()

    from eewd.cli.spectra import choose_method, run_spectra

    method = choose_method(lg, q, q_grid, model, reference)
    run_spectra(folders, method, catalogue=catalogue, journal=journal, out=out, as_json=as_json)
