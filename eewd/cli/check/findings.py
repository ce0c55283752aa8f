"""What a survey shows of each vertical channel, and whether eewd could alert on it all."""

import statistics
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from eewd.cli.check.survey import Heard, Survey
from eewd.core.inventory import Inventory, station_of
from eewd.core.observations import ChannelStatus, Observation
from eewd.core.timeliness import ONSITE_MAX_DELAY_NS, TOLERATED_LEAD_NS
from eewd.core.times import SECOND_NS
from eewd.ingest.latency import Latency
from eewd.station.segment import Segment
from eewd.station.stream import Stream

LATE_S, AHEAD_S = ONSITE_MAX_DELAY_NS / SECOND_NS, TOLERATED_LEAD_NS / SECOND_NS
# From below the quietest vault, or the best accelerometer, to above a cheap sensor in a busy building.
PLAUSIBLE_NOISE_CM_S2 = {"velocity": (3e-7, 1.0), "acceleration": (1e-5, 3.0)}
UNLIKE_PEERS = 50.0
LEAST_PEERS = 3


class Finding(NamedTuple):
    channel_id: str
    latency: Latency | None
    noise_cm_s2: float | None
    fault: str | None  # makes the channel of no use
    warning: str | None = None


def findings(survey: Survey) -> list[Finding]:
    inventory = survey.setup.inventory
    noises = {channel_id: noise for channel_id, heard in survey.heard.items() if (noise := _noise(inventory, heard))}
    peers = defaultdict(list)  # by band and instrument code
    for channel_id, noise in noises.items():
        peers[channel_id[-3:-1]].append(noise)
    usual = {code: statistics.median(each) for code, each in peers.items() if len(each) >= LEAST_PEERS}
    return [
        _judge(survey, channel_id, noises.get(channel_id), usual.get(channel_id[-3:-1]))
        for channel_id in sorted(survey.verticals)
    ]


def usable_stations(found: list[Finding]) -> set[str]:
    return {station_of(finding.channel_id) for finding in found if not finding.fault}


def median_latency(found: list[Finding]) -> Latency | None:
    latencies = [finding.latency for finding in found if finding.latency]
    return Latency(*map(statistics.median, zip(*latencies, strict=True))) if latencies else None


def clock_warning(found: list[Finding]) -> str | None:
    median_s = (median_latency(found) or Latency(0, 0)).transport_s
    if median_s < -AHEAD_S:
        return f"Most stations are {-median_s:.0f} s ahead of this host's clock. Check NTP."
    if median_s > LATE_S:
        return f"Most data arrive {median_s:.0f} s old: a backlog, or this host's clock is fast. Check NTP."
    return None


def _noise(inventory: Inventory, heard: Heard) -> float | None:
    """As the picker sees it, but past the station stage's checks, which would hide a wrong gain."""
    observations: list[Observation] = []
    stream = None
    for packet in heard.packets:
        if channel := inventory.at(packet.channel_id, packet.start_ns):
            stream = stream or Stream(channel, packet, Segment)
            stream.accept(channel, packet, observations)
    return next((each.noise_cm_s2 for each in reversed(observations) if isinstance(each, ChannelStatus)), None)


def _judge(survey: Survey, channel_id: str, noise_cm_s2: float | None, usual_cm_s2: float | None) -> Finding:
    heard = survey.heard.get(channel_id)
    if heard is None:
        return Finding(channel_id, None, None, "no data")
    latency = Latency.typical(heard.latencies)
    channel = survey.setup.inventory.at(channel_id, heard.packets[-1].start_ns)
    fault = warning = None
    if latency.transport_s < -AHEAD_S:
        fault = "its clock is ahead of this host's"
    elif latency.transport_s > LATE_S:
        fault = "late, or its clock is behind"
    elif channel is None:
        fault = "no epoch of the metadata covers its data"
    elif not any(np.ptp(packet.counts) for packet in heard.packets):
        fault = "flat"
    elif noise_cm_s2 is None:
        fault = "too few unbroken data, or too quiet to be true: check the link, the gain and its units"
    else:
        least, most = PLAUSIBLE_NOISE_CM_S2[channel.motion]
        if not least <= noise_cm_s2 <= most:
            fault = f"too {'quiet' if noise_cm_s2 < least else 'noisy'} to be true: check the gain and its units"
        elif usual_cm_s2 and not 1 / UNLIKE_PEERS < (ratio := noise_cm_s2 / usual_cm_s2) < UNLIKE_PEERS:
            warning = f"{ratio:.3g} times the noise of like sensors: check the gain"
    return Finding(channel_id, latency, noise_cm_s2, fault, warning)
