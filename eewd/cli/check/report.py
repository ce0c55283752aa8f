"""The report of `eewd check --connect`."""

import asyncio
import logging

import click

from eewd.cli.check.findings import clock_warning, findings, median_latency, usable_stations
from eewd.cli.check.survey import LISTEN_S, Survey
from eewd.core.errors import InputError
from eewd.core.listing import some_of
from eewd.service.setup import Setup


def report_survey(setup: Setup) -> None:
    """Raises InputError if a link fails, or too few stations are of use."""
    click.echo(f"\nListening for up to {LISTEN_S:g} s.")
    logging.getLogger("eewd.ingest.seedlink").setLevel(logging.ERROR)  # the report says the same
    survey = Survey(setup)
    asyncio.run(survey.listen())
    for link, problem in survey.link_problems.items():
        click.echo(f"{link}: {problem or 'ok'}")
    found = findings(survey)
    click.echo(f"\n{'channel':20} {'latency s':>9} {'noise cm/s2':>12}")
    for each in found:
        latency = "-" if each.latency is None else f"{each.latency.total_s:.1f}"
        noise = "-" if each.noise_cm_s2 is None else f"{each.noise_cm_s2:.1e}"
        click.echo(f"{each.channel_id:20} {latency:>9} {noise:>12}  {each.fault or each.warning or 'ok'}")
    if median := median_latency(found):
        click.echo(
            f"Latency is transport plus record length. Their medians are {median.transport_s:.1f} s "
            f"and {median.record_s:.1f} s."
        )
    if survey.drops:
        click.echo(f"Refused: {', '.join(f'{count} {reason}' for reason, count in survey.drops.most_common())}.")
    if warning := clock_warning(found):
        click.echo(f"WARNING: {warning}", err=True)
    usable = len(usable_stations(found))
    tally = f"{some_of(usable, len(setup.stations), 'station')} of use, and an alert needs {setup.stations_needed}."
    if failed := [link for link, problem in survey.link_problems.items() if problem]:
        raise InputError(f"Not in order: {', '.join(failed)}. {tally}")
    if usable < setup.stations_needed:
        raise InputError(tally)
    click.echo(tally)
