import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from eewd.cli.subscriber.alert_filter import Trigger
    from eewd.config.model import Mqtt
    from eewd.core.messages import Mode

_FILE = click.Path(path_type=Path)


@click.command("subscribe")
@click.option("--host", metavar="H", default="127.0.0.1", show_default=True, help="The broker's name or address.")
@click.option("--port", metavar="P", type=click.IntRange(1, 65535), help="Its port: 1883, or 8883 with --tls.")
@click.option("--other-node", "other_nodes", metavar="H:P", multiple=True, help="Another node of a broker cluster.")
@click.option("--prefix", default="eewd", show_default=True, help="The daemon's topic prefix.")
@click.option("--latitude", metavar="DEG", type=click.FloatRange(-90, 90), help="Where you are, for a countdown.")
@click.option("--longitude", metavar="DEG", type=click.FloatRange(-180, 180), help="Degrees east.")
@click.option("--min-intensity", metavar="I", type=click.FloatRange(1, 12), help="Ignore what will shake you less.")
@click.option("--onsite", metavar="NET.STA", multiple=True, help="Take the on-site alerts of this station near you.")
@click.option("--site", "site_name", metavar="NAME", help="Follow the level of this site of the daemon's, not alerts.")
@click.option(
    "--run-on",
    type=click.Choice(["alert", "rise", "cancel"]),
    multiple=True,
    help="When COMMAND runs. Repeatable; by default on each alert.",
)
@click.option("--also", type=click.Choice(["drill", "replay"]), multiple=True, help="Take these as alerts too.")
@click.option("--json", "as_json", is_flag=True, help="Print exactly the messages, one JSON object a line.")
@click.option("--tls", is_flag=True, help="Use TLS, and verify the broker.")
@click.option("--ca-file", metavar="FILE", type=_FILE, help="The certificates to trust, in place of the system's.")
@click.option("--user", metavar="NAME", help="The name to log in with.")
@click.option("--password-file", metavar="FILE", type=_FILE, help="A file of one line: that user's password.")
@click.option("--certificate-file", metavar="FILE", type=_FILE, help="A client certificate to log in with.")
@click.option("--key-file", metavar="FILE", type=_FILE, help="Its key, unless the certificate's file holds that too.")
@click.argument("program", metavar="[-- COMMAND...]", nargs=-1)
def command(
    prefix: str,
    latitude: float | None,
    longitude: float | None,
    min_intensity: float | None,
    onsite: tuple[str, ...],
    site_name: str | None,
    run_on: tuple["Trigger", ...],
    also: tuple["Mode", ...],
    as_json: bool,
    program: tuple[str, ...],
    **broker_keys: Any,
) -> None:
    """Print alerts as they are published, and count down to the shaking.

    COMMAND runs without a shell: once for each alert, or with --site at each change of level. It gets the message on
    standard input, and EEWD_TRIGGER, EEWD_MODE, EEWD_INTENSITY, EEWD_SECONDS_TO_S and with --site EEWD_LEVEL in its
    environment. Runs until Ctrl-C, and reconnects unaided.

    \b
    Examples:
      eewd subscribe --latitude 34.05 --longitude -118.24 --min-intensity 4
      eewd subscribe --site School -- printenv EEWD_LEVEL
    """
    if site_name is not None and (onsite or run_on or (latitude, longitude, min_intensity) != (None, None, None)):
        raise click.UsageError("--site follows a level. Leave out a position, --min-intensity, --onsite and --run-on.")
    if run_on and not program:
        raise click.UsageError("--run-on needs a command. Add -- and the command at the end.")
    if (latitude is None) != (longitude is None):
        raise click.UsageError("Give both --latitude and --longitude, or neither.")
    if min_intensity is not None and latitude is None:
        raise click.UsageError("--min-intensity needs your position: add --latitude and --longitude.")
    if any(math.isnan(value or 0) for value in (latitude, longitude, min_intensity)):  # passes every range check
        raise click.UsageError("nan is not a number.")
    if wrong := [station for station in onsite if not re.fullmatch(r"[^.,]*\.[^.,]+", station)]:
        raise click.BadParameter(f"{wrong[0]!r} is not one NET.STA, such as CI.CLC.", param_hint="--onsite")

    import asyncio

    from eewd.cli.subscriber.action import Action
    from eewd.cli.subscriber.alert_filter import Subscription
    from eewd.cli.subscriber.listener import Listener
    from eewd.cli.subscriber.site_listener import SiteListener
    from eewd.config.validators import check_topic_prefix
    from eewd.core.settings import Site

    try:
        check_topic_prefix(prefix)
    except ValueError as error:
        raise click.BadParameter(f"{error}.", param_hint="--prefix") from None
    site = None if latitude is None or longitude is None else Site(name="here", latitude=latitude, longitude=longitude)
    subscription = Subscription(site, min_intensity or 0, frozenset(map(str.upper, onsite)), frozenset({"live", *also}))
    broker, action = _broker(broker_keys), Action(program, run_on or ("alert",)) if program else None
    if site_name is None:
        asyncio.run(Listener(broker, prefix, subscription, action, as_json).run())
    else:
        asyncio.run(SiteListener(broker, prefix, site_name, subscription.modes, action, as_json).run())


def _broker(keys: dict[str, Any]) -> "Mqtt":
    """The options are the keys of the config's [mqtt] table, and are checked by its rules."""
    from pydantic import ValidationError

    from eewd.config.credentials import read_password, tls_context
    from eewd.config.model import Mqtt

    try:
        broker = Mqtt.model_validate(keys | {"port": keys["port"] or (8883 if keys["tls"] else 1883)})
    except ValidationError as error:
        mistake = error.errors()[0]
        cause = "".join(f"`{key}`: " for key in mistake["loc"][:1]) + mistake["msg"].removeprefix("Value error, ")
        as_options = re.sub(r"`(\w+)[^`]*`", lambda key: f"--{key[1].replace('_', '-')}", cause)
        raise click.UsageError(f"{as_options.replace('--other-nodes', '--other-node')}.") from None
    read_password(broker)  # so that a bad file is named as such, and not as a fault of the broker
    tls_context(broker)
    return broker
