"""Synthetic waveforms for the tests of the input side."""

import numpy as np

from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.ingest.waveforms.miniseed import encode_miniseed

T0_NS = 1_767_225_600 * SECOND_NS  # 2026-01-01


def noise(channel_id="XX.A.00.HHZ", start_s=0.0, count=100, rate_hz=100.0, seed=0):
    counts = np.random.default_rng(seed).integers(-500, 500, count).astype(np.float32)
    return Packet(channel_id, T0_NS + round(start_s * SECOND_NS), rate_hz, counts)


def part(packet, first, last):
    start_ns = packet.start_ns + round(first * SECOND_NS / packet.rate_hz)
    return Packet(packet.channel_id, start_ns, packet.rate_hz, packet.counts[first:last].copy())


def miniseed(*packets, **options):
    return b"".join(record for packet in packets for record in encode_miniseed(packet, **options))


def contents(packets):
    return [(packet.channel_id, packet.start_ns, packet.rate_hz, packet.counts.tolist()) for packet in packets]
