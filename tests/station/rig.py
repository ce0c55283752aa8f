"""Made-up records, and what the station stage makes of them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from eewd.core.inventory import Channel, Inventory
from eewd.core.observations import Peaks, Pick, PickVerdict, PWindowUpdate
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS, to_ns
from eewd.station.stage import StationStage

START_NS = 1_700_000_000 * SECOND_NS
VERTICAL = Channel("XX.A..HNZ", 0, 0, 0, "acceleration", 4e5, True)
NORTH = replace(VERTICAL, channel_id="XX.A..HNN", vertical=False)


def record(rate_hz=100.0, seed=0, onsets=((20, 100),), channel=VERTICAL):
    seconds = np.arange(round(45 * rate_hz)) / rate_hz
    envelope = 1 + sum(times * (seconds >= at_s) * np.exp(-np.abs(seconds - at_s) / 6) for at_s, times in onsets)
    counts = 9000 + 20 * envelope * np.random.default_rng(seed).normal(size=len(seconds))
    return Packet(channel.channel_id, START_NS, rate_hz, counts.round().astype(np.float32))


def packets(whole, seconds=1.0):
    edges = np.unique(
        np.append(np.arange(0, len(whole.counts), seconds * whole.rate_hz).astype(int), len(whole.counts))
    )
    return [
        replace(whole, start_ns=whole.start_ns + to_ns(first / whole.rate_hz), counts=whole.counts[first:stop].copy())
        for first, stop in pairwise(edges.tolist())
    ]


class Outcome:
    def __init__(self, stream, channels=(VERTICAL, NORTH)):
        self.stage = StationStage(Inventory(channels))
        self.all = [each for packet in stream for each in self.stage.feed(packet, START_NS + 60 * SECOND_NS)]
        self.picks, self.verdicts = self.of(Pick), self.of(PickVerdict)
        self.onsets_s = [(pick.onset_ns - START_NS) / SECOND_NS for pick in self.picks]
        self.windows = {
            (each.onset_ns, step): row.tolist()
            for each in self.of(PWindowUpdate)
            for step, row in enumerate(each.rows, each.first_step)
        }
        self.frames = {
            (each.channel_id, frame): row.tolist()
            for each in self.of(Peaks)
            for frame, row in enumerate(each.rows, each.first_frame)
        }

    def of(self, kind):
        return [each for each in self.all if isinstance(each, kind)]

    @property
    def measured(self):
        return self.picks, self.verdicts, self.windows, self.frames
