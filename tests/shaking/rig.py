from collections import defaultdict
from dataclasses import replace

import numpy as np

from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS
from eewd.shaking.onsite import OnsiteAlerts
from eewd.station.stage import StationStage


def verticals(recording, packet_seconds=1.0):
    """The packets of each vertical channel."""
    found = defaultdict(list)
    for _, packets in recording.waveforms.batches(packet_seconds):
        for packet in packets:
            if (channel := recording.inventory.at(packet.channel_id, packet.start_ns)) and channel.vertical:
                found[packet.channel_id].append(packet)
    return dict(sorted(found.items()))


def onsite_alerts(inventory, packets, late_ns=0, **settings):
    station, onsite, settings = StationStage(inventory), OnsiteAlerts("replay"), EngineSettings(**settings)
    for packet in sorted(packets, key=lambda packet: packet.end_ns):
        onsite.receive(station.feed(packet, packet.end_ns + late_ns), packet.end_ns + late_ns, settings)
    return onsite.take()


def damaged(inventory, packets, at_ns, random):
    """With a step, a spike or a boxcar, of 1 to 1,000 cm/s² or 0.01 to 10 cm/s."""
    channel = inventory.at(packets[0].channel_id, packets[0].start_ns)
    size_si = random.choice([-1, 1]) * 10 ** random.uniform(-2, 1) * (1 if channel.motion == "acceleration" else 0.01)
    lasts_s = random.choice([np.inf, 1 / packets[0].rate_hz, random.uniform(0.05, 3)])
    out = []
    for packet in packets:
        after_s = (packet.start_ns - at_ns) / SECOND_NS + np.arange(len(packet.counts)) / packet.rate_hz
        glitch = size_si * channel.counts_per_si * ((after_s >= 0) & (after_s < lasts_s))
        out.append(replace(packet, counts=(packet.counts + glitch).astype(np.float32)))
    return out
