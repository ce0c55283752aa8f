"""Each entry through every check."""

from collections.abc import Sequence

from eewd.core.inventory import Channel, Doubt
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ
from eewd.ingest.metadata.codes import is_seismic, is_short_period, is_slow, is_vertical
from eewd.ingest.metadata.entry import Entry, Remark, UnusableEntry
from eewd.ingest.metadata.review.epochs import settle
from eewd.ingest.metadata.review.gain import read_scale
from eewd.ingest.metadata.review.orientation import Described, orient
from eewd.ingest.metadata.review.positions import Positions
from eewd.ingest.metadata.station_csv import DeviceChannel

_NO_POLES = Remark(
    "used",
    "a short-period code and no poles, so that large earthquakes may read too small",
    "Get the metadata with level=response, or give `low_corner_hz` in a station table.",
)


def review(entries: Sequence[Entry], unread: Sequence[Doubt]) -> tuple[list[Channel], list[Doubt]]:
    """The channels in the order of their entries, and the doubts, with those that the readers had."""
    positions, described, doubts = Positions(entries), [], list(unread)
    for entry in filter(is_wanted, entries):
        remarks: list[Remark] = []
        try:
            described.append(_describe(entry, positions, remarks))
        except UnusableEntry as unusable:
            remarks = [unusable.remark]
        doubts += [entry.doubt(*remark) for remark in remarks]
    channels = orient(settle(described, doubts), doubts)
    order = {(each.channel.channel_id, each.channel.start_ns): number for number, each in enumerate(described)}
    return sorted(channels, key=lambda channel: order[channel.channel_id, channel.start_ns]), doubts


def is_wanted(entry: Entry) -> bool:
    """Not so a channel that is not meant for early warning: state of health, mass position, long period."""
    if not is_seismic(entry.channel_id):
        return False
    if entry.rate_hz:
        return MIN_RATE_HZ <= entry.rate_hz <= MAX_RATE_HZ
    return entry.own_word or not is_slow(entry.channel_id)


def _describe(entry: Entry, positions: Positions, remarks: list[Remark]) -> Described:
    if entry.end_ns <= entry.start_ns:
        raise UnusableEntry("an end that is not after its start", "Leave the end out for a sensor that still runs.")
    band, counts_per_si, of_scale = read_scale(entry.response, entry.channel_id[-3:], entry.own_word)
    remarks += of_scale
    unknown_band = band.motion == "velocity" and not band.poles and entry.low_corner_hz is None
    if unknown_band and is_short_period(entry.channel_id):
        remarks.append(_NO_POLES)
    fields = (
        entry.channel_id,
        *positions.of(entry, remarks),
        band.motion,
        abs(counts_per_si),
        is_vertical(entry.channel_id, entry.dip_degrees),
        entry.low_corner_hz or band.low_corner_hz,
        entry.start_ns,
        entry.end_ns,
    )
    if entry.device:
        return Described(entry, DeviceChannel(*fields, *entry.device), False)
    return Described(entry, Channel(*fields, poles_rad_s=band.poles, zeros_rad_s=band.zeros), counts_per_si < 0)
