"""Run `eewd cancel`."""

import socket
from pathlib import Path

import click

from eewd.config.load import load_config
from eewd.config.stages import stages_of
from eewd.core.errors import InputError
from eewd.core.times import iso
from eewd.formats.text import summary
from eewd.service.control import CancelReply, CancelRequest, control_address

ANSWER_S = 15.0
LISTED = 10


def cancel(config_file: Path, event_id: str | None, reason: str) -> None:
    reply = _ask(config_file, CancelRequest(event_id=event_id, reason=reason))
    alerts = (
        "\n".join(f"{iso(each.origin.time)}  {summary(each)}" for each in reply.alerts[-LISTED:]) or "No alert stands."
    )
    if event_id is None:
        click.echo(alerts)
    elif reply.outcome == "unknown":
        raise InputError(f"There is no event {event_id!r} to cancel: it is unknown, or cancelled already.\n{alerts}")
    elif reply.outcome == "pending":
        raise InputError("The broker has not taken the cancel yet. eewd sends it as soon as it can: check the broker.")
    else:
        click.echo(f"Cancelled {event_id}. The broker has the message.")


def _ask(config_file: Path, request: CancelRequest) -> CancelReply:
    """The first daemon that answers. Of two network stages, the other hears the cancel and keeps to it."""
    config = load_config(config_file)
    if config.state_dir is None:
        raise InputError(f"{config_file} has no `state_dir`. Give the config that the daemon runs with.")
    folders = [config.state_dir / stage.name for stage in stages_of(config) if stage.role == "network"]
    for folder in folders or [config.state_dir]:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(ANSWER_S)
            try:
                connection.connect(control_address(folder))
                connection.sendall(f"{request.model_dump_json()}\n".encode())
                return CancelReply.model_validate_json(connection.makefile("rb").read())
            except (ConnectionRefusedError, TimeoutError):
                continue
            except (OSError, ValueError):
                raise InputError("The daemon refused. Run this as the daemon's user, or as root.") from None
    raise InputError(f"No daemon with the `state_dir` of {config_file} answers. Run this on a host where one runs.")
