"""The text of a first config."""

import tomli_w

from eewd.config.model import SeedLink
from eewd.offline.init.discovery import Discovered

_HEAD = """\
# Written by `eewd init`. docs/configuration.md has every key. Paths are relative to this file.

stations = "{metadata_name}"
state_dir = "state"     # the journal and the saved events; "/var/lib/eewd" under the systemd unit
{threshold}
bind_topics = true      # a station's MQTT waveforms count only on its own topic

# There is no [mqtt] table, so eewd runs its own broker, which only this host can reach.

[[sites]]               # each message predicts the intensity here, and the seconds until S
name = "Home"
latitude = {latitude}
longitude = {longitude}
"""
_DATACAST = """
# The Shake's datacast is quicker. Set it up on the Shake's page, and put this in place of [[seedlink]].
#[[datacast]]
#station = "{station}"
#host = "192.168.1.10"  # this host's address, as the Shake reaches it
#port = 8888
"""


def config_text(found: Discovered, place: tuple[float, float], needed: int, shake: str | None) -> str:
    """`needed` is how many stations an alert takes, and `shake` the codes of a lone Shake."""
    threshold = (
        "onsite_intensity = 5.0  # alert when a station's own P wave predicts this intensity there"
        if needed == 1
        else f"alert_magnitude = 4.0\nmin_stations = {needed}"
    )
    head = _HEAD.format(metadata_name=found.metadata_name, threshold=threshold, latitude=place[0], longitude=place[1])
    return head + "".join(map(_seedlink, found.servers)) + (_DATACAST.format(station=shake) if shake else "")


def _seedlink(server: SeedLink) -> str:
    keys = {"host": server.host, "port": server.port} | server.model_dump(exclude_defaults=True)
    return f"\n[[seedlink]]\n{tomli_w.dumps(keys)}"
