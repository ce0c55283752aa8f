"""One Raspberry Shake, asked through its own SeedLink server."""

from eewd.config.model import SeedLink
from eewd.core.errors import InputError
from eewd.core.inventory import station_of
from eewd.core.listing import name_some
from eewd.offline.fetch.client import DataCentre
from eewd.offline.init.discovery import Discovered, Say, current_channels, fetch_stationxml

# Of a version 6 board, by band and instrument code: the sensitivity, its units and the long-period corner in Hz.
_NOMINAL = {"EH": "3.9965e8,m/s,0.7", "SH": "3.9965e8,m/s,0.7", "EN": "3.845e5,m/s**2,0"}


def discover_shake(
    server: SeedLink, centre: DataCentre | None, place: tuple[float, float] | None, say: Say
) -> Discovered:
    """A Shake knows its codes, but not its response. That comes from a data centre, or is nominal."""
    channel_ids = sorted(each for each in current_channels(server) or () if each[-3:-1] in _NOMINAL)
    stations = sorted(set(map(station_of, channel_ids)))
    if not stations:
        raise InputError(
            f"{server.address} lists no geophone or accelerometer of a Shake with data of the last hour. "
            "Check on the Shake's own page that it records, and that its clock is set."
        )
    if len(stations) > 1:
        raise InputError(f"{server.address} is no Shake: it carries {name_some(stations)}. Give it as --seedlink.")
    say(f"{server.address} is {stations[0]}, with {', '.join(each[-3:] for each in channel_ids)}.")
    if centre:
        return Discovered("stations.xml", fetch_stationxml({centre: channel_ids}), [server])
    assert place, "without a data centre, the command asks for a place"
    say(
        "Its gains are the nominal ones of a version 6 board. Other boards differ: "
        "--data-centre RASPISHAKE gets those of a Shake that shares its data."
    )
    rows = [f"{each.replace('.', ',')},{place[0]},{place[1]},{_NOMINAL[each[-3:-1]]}" for each in channel_ids]
    header = "network,station,location,channel,latitude,longitude,sensitivity,units,low_corner_hz"
    return Discovered("stations.csv", "\n".join([header, *rows, ""]).encode(), [server])
