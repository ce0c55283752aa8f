"""`eewd.replay`."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from eewd.config.load import load_config, recording_config
from eewd.core.messages import EventMessage, OnsiteMessage, SiteMessage
from eewd.service.host.numba_cache import choose_numba_cache


def replay(
    folder: str | PathLike[str],
    *,
    config: str | PathLike[str] | None = None,
    packet_seconds: float = 1.0,
    sites: bool = False,
) -> Iterator[EventMessage | OnsiteMessage | SiteMessage]:
    """The messages that eewd would have sent about a recording, in order, as `eewd replay --json` prints them.

    `folder` holds waveforms/ and stations.xml or stations.csv. `config` is a config file, and by default the folder's
    own eewd.toml if it has one. With `sites`, the sites' warnings come too. Nothing is published or pushed.
    """
    if not 0.01 <= packet_seconds <= 10:
        raise ValueError(f"packet_seconds is {packet_seconds}; give from 0.01 to 10.")
    choose_numba_cache()

    from eewd.engine import Engine
    from eewd.offline.replay import open_recording, timed_replay

    recording = open_recording(home := Path(folder).expanduser())
    settings = recording_config(home) if config is None else load_config(Path(config).expanduser())
    engine = Engine(recording.inventory, settings, settings.load_profile(), "replay")

    def play() -> Iterator[EventMessage | OnsiteMessage | SiteMessage]:  # apart, so that bad input raises at the call
        for _, messages in timed_replay(recording, engine, packet_seconds):
            warnings = engine.take_sites()
            yield from engine.take_onsite()
            yield from messages
            yield from warnings if sites else ()

    return play()
