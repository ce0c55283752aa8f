from pathlib import Path

import click

_MAX_REASON = 200


@click.command("cancel")
@click.argument("event_id", required=False)
@click.option(
    "--config", "config_file", metavar="FILE", required=True, type=click.Path(path_type=Path), help="The config file."
)
@click.option("--reason", metavar="TEXT", default="", help="Why, for subscribers to read.")
def command(event_id: str | None, config_file: Path, reason: str) -> None:
    """Cancel a false alert, open or ended.

    Without EVENT_ID, it lists the latest alerts. Run it on the daemon's host, as the daemon's user or root.

    \b
    Example:
      eewd cancel 20300131-180000-XX-ABC --config eewd.toml --reason "a quarry blast"
    """
    if len(reason) > _MAX_REASON or not reason.isprintable():
        raise click.BadParameter(f"give one line of at most {_MAX_REASON} characters.", param_hint="--reason")

    from eewd.service.host.numba_cache import choose_numba_cache

    choose_numba_cache()

    from eewd.cli.cancel import cancel

    cancel(config_file, event_id and event_id.strip(), reason.strip())
