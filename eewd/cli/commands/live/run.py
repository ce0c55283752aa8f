import gc
import os
import signal
from pathlib import Path

import click


@click.command("run")
@click.option(
    "--config", "config_file", metavar="FILE", required=True, type=click.Path(path_type=Path), help="The config file."
)
@click.option("--stage", metavar="NAME", help="Where the config has [stages], the one to run, such as station-1.")
def command(config_file: Path, stage: str | None) -> None:
    """Watch live waveforms and publish alerts.

    Runs until SIGTERM or Ctrl-C, then ends its open events and exits 0. SIGHUP reloads the config and the metadata.

    \b
    Example:
      eewd run --config eewd.toml
    """
    # Until the daemon takes over there is nothing to finish, and an exception could be lost inside the compiler.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: os._exit(0))
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})  # it waits until the daemon can reload
    gc.set_threshold(10_000)  # at the default of 700, collections slow the imports and break into most updates

    from eewd.config.load import load_config
    from eewd.config.stages import stage_named
    from eewd.service.host.logs import daemon_log
    from eewd.service.host.numba_cache import choose_numba_cache
    from eewd.service.setup import load_setup

    config = load_config(config_file)
    with daemon_log(config.log_format):
        setup = load_setup(config_file, stage_named(stage, config), cached=True)
        choose_numba_cache(setup.state_dir)

        if setup.stage:
            from eewd.cluster.stages import run_stage

            run_stage(setup, setup.stage)
        else:
            from eewd.service.launch import run_daemon

            run_daemon(setup)
