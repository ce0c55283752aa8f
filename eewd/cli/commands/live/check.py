from pathlib import Path

import click


@click.command("check")
@click.option(
    "--config", "config_file", metavar="FILE", required=True, type=click.Path(path_type=Path), help="The config file."
)
@click.option("--connect", is_flag=True, help="Also try each link, and report each station's latency, noise and gain.")
def command(config_file: Path, connect: bool) -> None:
    """Check a config, its metadata and its credentials.

    Exits 0, or says what is wrong. It publishes nothing, and can run beside the daemon.

    \b
    Example:
      eewd check --config eewd.toml --connect
    """
    from datetime import UTC, datetime

    from eewd.config.stages import stages_of
    from eewd.config.stations import channels_of
    from eewd.core.errors import InputError
    from eewd.core.listing import counted, name_some
    from eewd.core.times import iso
    from eewd.mqtt.topics import Topics
    from eewd.publish.journal_file import check_journal
    from eewd.publish.push import courier
    from eewd.service.host.numba_cache import choose_numba_cache
    from eewd.service.setup import check_writable, load_setup, setup_of

    setup = load_setup(config_file)
    config, topics = setup.config, Topics(setup.config.topic_prefix, "live")
    check_writable(setup.state_dir)
    check_journal(setup.state_dir)
    click.echo(f"Stations   {len(setup.stations)}, with {counted(len(setup.channel_ids), 'channel')}")
    for link in config.seedlink:
        asked = counted(len(channels_of(link, setup.channel_ids)), "channel")
        click.echo(f"SeedLink   {link.address}, asked for {asked}")
    for shake in config.datacast:
        click.echo(f"Datacast   {shake.address}, for {shake.station}{f' from {shake.sender}' if shake.sender else ''}")
    if config.openeew:
        click.echo(f"OpenEEW    {config.openeew.topic}, for {counted(len(setup.triggered_stations), 'device')}")
    nodes = ", ".join(node.address for node in config.broker.nodes)
    click.echo(f"Broker     {nodes}{'' if config.mqtt else ' (embedded), which speaks MQTT 3.1.1 only'}")
    bound = f"{topics.waveforms_of('<NET_STA or gateway>')}, each bound to its stations"
    click.echo(f"Waveforms  {bound if config.bind_topics else topics.waveforms}")
    click.echo(f"Alerts     {topics.alerts}, from M{config.alert_magnitude:g} and {config.min_stations} stations")
    for number, push in enumerate(config.push, 1):
        try:
            service = courier.load(push.url_file)
        except InputError as error:
            raise InputError(f"[[push]] table {number}: {error}") from None
        click.echo(
            f"Push       {service}, from {push.level} at {name_some(push.sites) if push.sites else 'every site'}"
        )
    click.echo(f"Profile    {config.profile}")
    if not config.stages:
        click.echo(f"Health     http://{config.http.address}/healthz")
    for stage in stages_of(config):
        part = setup_of(stage, setup)
        check_journal(part.state_dir)
        click.echo(f"{stage.name:10} {counted(len(part.stations), 'station')}, http://{part.http.address}/healthz")
    if len(setup.stations) < config.min_stations:
        click.echo("WARNING: there are fewer stations than `min_stations`, so alerts are on-site only.", err=True)
    if config.mute_until and config.mute_until > datetime.now(UTC):
        click.echo(f"WARNING: alerts are muted until {iso(config.mute_until)}.", err=True)
    if config.mqtt and config.mqtt.password_file and not config.mqtt.tls and not config.mqtt.on_loopback:
        click.echo("WARNING: the password goes to the broker unencrypted. Add `tls = true` under [mqtt].", err=True)
    for link in config.seedlink:
        if (link.user or link.token_file) and not link.tls and not link.on_loopback:
            click.echo(f"WARNING: the login goes to {link.address} unencrypted. Add `tls = true`.", err=True)
    if any(shake.on_loopback and not shake.sender for shake in config.datacast):
        click.echo("WARNING: only this host can reach a datacast on loopback. Give [[datacast]] a `host`.", err=True)
    if not config.bind_topics:
        click.echo(
            "WARNING: any MQTT sender can speak for every station. Set `bind_topics = true` (docs/running/inputs.md).",
            err=True,
        )
    if connect:
        choose_numba_cache()

        from eewd.cli.check.report import report_survey

        report_survey(setup)
