import tempfile
from contextlib import ExitStack
from pathlib import Path

import click

from eewd.cli.commands.recorded.replay import an_html_file


@click.command("demo")
@click.argument("name", type=click.Choice(["ridgecrest", "wenchuan-like", "lushan-like"], False), default="ridgecrest")
@click.option("--json", "as_json", is_flag=True, help="Print exactly the messages, one JSON object a line.")
@click.option("--live", is_flag=True, help="Run a broker, a SeedLink feed, the daemon and its dashboard, in real time.")
@click.option(
    "--report",
    metavar="[FILE.html]",
    is_flag=False,
    flag_value="eewd-demo.html",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=an_html_file,
    help="Also write a page with a map and a time slider, by default to eewd-demo.html.",
)
def command(name: str, as_json: bool, live: bool, report: Path | None) -> None:
    """Replay the 2019 Ridgecrest earthquake, or a synthetic one.

    The records of three stations at Ridgecrest come with eewd. The other two are simulated on made-up networks.
    With --live or --report, four towns nearby are warned as sites.

    \b
    Examples:
      eewd demo
      eewd demo --report
      eewd demo wenchuan-like --live
    """
    if live and as_json:
        raise click.UsageError("--live sends its messages to a broker. Leave out --json.")
    if live and report:
        raise click.UsageError("--live has a dashboard of its own. Leave out --report.")

    from eewd.service.host.numba_cache import choose_numba_cache

    choose_numba_cache()

    from eewd.cli.playback import Options, play
    from eewd.config.load import load_config
    from eewd.offline.shipped import replay_data

    with ExitStack() as stack:
        if name == "ridgecrest":
            folder = replay_data() / name
            if not as_json:
                click.echo("Ridgecrest, California. The catalogue has Mw 7.1 at 35.77N 117.60W, 2019-07-06T03:19:53Z.")
                click.echo("Records: Southern California Seismic Network (Caltech/USGS).")
        else:
            from eewd.offline.simulate.scenarios import write_scenario

            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="eewd-"))) / name
            click.echo(f"Simulating the {name} scenario.", err=True)
            write_scenario(name, folder)
        config = load_config(folder / "eewd.toml")
        if live or report:
            config = config.model_copy(update={"sites": load_config(replay_data() / "sites" / f"{name}.toml").sites})
        play(folder, config, Options(as_json=as_json, report=report, live=live))
