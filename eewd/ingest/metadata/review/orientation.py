"""Which of a sensor's components is vertical, or how three oblique ones are turned to make one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from eewd.core.inventory import Channel, Doubt, sensor_of
from eewd.ingest.metadata.codes import is_vertical
from eewd.ingest.metadata.entry import Entry, Remark

_LEAST_OBLIQUE_DEGREES = 20
_MOST_SKEW = math.sin(math.radians(5))
_DIP_CURE = "Give a vertical a dip of -90 and a horizontal 0."


class Described(NamedTuple):
    entry: Entry
    channel: Channel
    reversed_polarity: bool


def orient(described: Sequence[Described], doubts: list[Doubt]) -> Iterator[Channel]:
    sensors: dict[str, list[Described]] = {}
    for each in described:
        sensors.setdefault(sensor_of(each.channel.channel_id), []).append(each)
    for epochs in sensors.values():
        for each in epochs:
            channel, remark = _oriented(each, _companions(each, epochs))
            if remark:
                doubts.append(each.entry.doubt(*remark))
            if not remark or remark.outcome != "left out":
                yield channel


def _companions(own: Described, epochs: list[Described]) -> list[Described]:
    """One epoch of each of the sensor's components, in the order of their ids: the one that shares most time."""

    def shared_ns(other: Described) -> int:
        return min(own.channel.end_ns, other.channel.end_ns) - max(own.channel.start_ns, other.channel.start_ns)

    best = {other.channel.channel_id: other for other in sorted(epochs, key=shared_ns) if shared_ns(other) > 0}
    return [each for _, each in sorted((best | {own.channel.channel_id: own}).items())]


def _oriented(own: Described, sensor: list[Described]) -> tuple[Channel, Remark | None]:
    channel, is_z = own.channel, own.channel.channel_id.endswith("Z")
    upright = [each for each in sensor if is_vertical(each.channel.channel_id, each.entry.dip_degrees)]
    if len(upright) == 1 or own.entry.device:
        return channel, None
    if not upright and (axes := _oblique_axes(sensor)):
        return replace(channel, vertical=own is sensor[-1], oblique_axis=axes[sensor.index(own)]), None
    named_z = any(each.channel.channel_id.endswith("Z") for each in sensor)
    if not upright:
        # Converters write a dip of 0 where they know none.
        remark = Remark("repaired", "a dip that leaves its sensor no vertical; it is taken as one", _DIP_CURE)
        return (replace(channel, vertical=True), remark) if is_z else (channel, None)
    fault = "dips that give its sensor two verticals"
    if named_z or (len(sensor), len(upright)) == (3, 2):  # SAC counts from the vertical, so its horizontals have 90
        vertical = is_z if named_z else own not in upright
        remark = Remark("repaired", f"{fault}; {'Z' if named_z else 'the third'} is taken as the one", _DIP_CURE)
        return replace(channel, vertical=vertical), remark if vertical != channel.vertical else None
    return channel, Remark("left out", fault, _DIP_CURE)


def _oblique_axes(sensor: list[Described]) -> list[tuple[float, ...]] | None:
    """None unless there are three, at right angles, and they are not simply level."""
    dips = [each.entry.dip_degrees or 0.0 for each in sensor]
    if len(sensor) != 3 or max(map(abs, dips)) < _LEAST_OBLIQUE_DEGREES:
        return None
    azimuths = [each.entry.azimuth_degrees or 0.0 for each in sensor]
    if not any(azimuths):  # a symmetric sensor's vertical does not depend on which way it faces
        azimuths = [0.0, 120.0, 240.0]
    axes = []
    for each, azimuth, dip in zip(sensor, map(math.radians, azimuths), map(math.radians, dips), strict=True):
        axis = math.cos(dip) * math.cos(azimuth), math.cos(dip) * math.sin(azimuth), -math.sin(dip)
        axes.append(tuple(-part if each.reversed_polarity else part for part in axis))
    skews = (abs(sum(a * b for a, b in zip(*pair, strict=True))) for pair in combinations(axes, 2))
    return axes if max(skews) <= _MOST_SKEW and len({each.channel.motion for each in sensor}) == 1 else None
