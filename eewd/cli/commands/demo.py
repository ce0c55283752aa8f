import tempfile
from contextlib import ExitStack
from pathlib import Path

import click


@click.command("demo")
@click.argument("name", type=click.Choice(["ridgecrest", "wenchuan-like", "lushan-like"], False), default="ridgecrest")
@click.option("--json", "as_json", is_flag=True, help="Print exactly the messages, one JSON object a line.")
@click.option("--live", is_flag=True, help="Run a broker, a SeedLink feed, the daemon and its dashboard, in real time.")
def command(name: str, as_json: bool, live: bool) -> None:
    """Replay the 2019 Ridgecrest earthquake, or a synthetic one.

    The records of three stations at Ridgecrest come with eewd. The other two are simulated on made-up networks.

    \b
    Examples:
      eewd demo
      eewd demo wenchuan-like --live
    """
    if live and as_json:
        raise click.UsageError("--live sends its messages to a broker. Leave out --json.")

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
        play(folder, load_config(folder / "eewd.toml"), Options(as_json=as_json, live=live))
