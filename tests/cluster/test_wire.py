import random
import zlib
from dataclasses import astuple, replace

import numpy as np
import pytest

from eewd.cluster import wire
from eewd.core.observations import P_WINDOW_COLUMNS, WINDOWS_S, ChannelStatus, Observation, Pick, PWindowUpdate
from eewd.ingest.metadata.load import load_inventory
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.station.stage import StationStage
from tests.support.records import DEMO, ORIGIN_NS

LABEL = wire.Label(run=7, serial=40)
HEADER_BYTES = 19


@pytest.fixture(scope="module")
def observations():
    stage = StationStage(load_inventory(DEMO / "stations.xml"))
    return [
        observation
        for end_ns, packets in WaveformFolder(DEMO / "waveforms").batches(1.0)
        if end_ns < ORIGIN_NS + 10**10
        for packet in packets
        for observation in stage.feed(packet, end_ns)
    ]


def reseal(batch, body):
    header, deflated = batch[:HEADER_BYTES], zlib.compress(body)
    return header + zlib.crc32(header + deflated).to_bytes(4, "little") + deflated


def test_a_real_earthquake_crosses_unchanged_but_for_the_rounding_of_health(observations):
    (batch,) = wire.encode(observations, LABEL)
    assert wire.label_of(batch) == LABEL
    decoded = wire.decode(batch)
    for kind in Observation.__args__:
        sent, got = ([each for each in side if isinstance(each, kind)] for side in (observations, decoded))
        assert sent
        for before, after in zip(sent, got, strict=True):
            if kind is ChannelStatus:
                assert 0 <= before.until_ns - after.until_ns < 10**6 > after.since_ns - before.since_ns >= 0
                assert (after.channel_id, after.noise_cm_s2) == (before.channel_id, np.float32(before.noise_cm_s2))
            else:
                np.testing.assert_equal(astuple(after), astuple(before))
    assert all(each.rows.flags.carray for each in decoded if hasattr(each, "rows"))


def test_a_flood_is_cut_into_bounded_batches_with_the_pick_first(observations):
    pick = next(each for each in observations if isinstance(each, Pick))
    flood = [ChannelStatus(f"XX.S{number}..HNZ", 0, ORIGIN_NS, 1.0) for number in range(60_000)]
    batches = wire.encode([*flood, pick], LABEL)
    assert [wire.label_of(batch).serial for batch in batches] == list(range(40, 40 + len(batches))) != [40]
    assert [each for batch in batches for each in wire.decode(batch)] == [pick, *flood]


def test_every_cut_and_every_changed_byte_is_refused(observations):
    (batch,) = wire.encode(observations[-12:], LABEL)
    for index in range(len(batch)):
        for damaged in (batch[:index], batch[:index] + bytes([batch[index] ^ 0x10]) + batch[index + 1 :]):
            with pytest.raises(wire.BadBatch):
                wire.decode(damaged)


def test_a_later_version_is_told_from_damage():
    with pytest.raises(wire.BadBatch, match="batch_version"):
        wire.decode(b"EO\x02" + wire.encode([], LABEL)[0][3:])


def test_a_wrong_body_under_a_right_checksum_raises_nothing_else(observations):
    (batch,) = wire.encode(observations[::9], LABEL)
    body, chance, refused = zlib.decompress(batch[HEADER_BYTES + 4 :]), random.Random(1), 0
    for _ in range(1000):
        wrong = bytearray(body)
        wrong[chance.randrange(chance.choice([24, len(body)]))] = chance.randrange(256)
        try:
            wire.decode(reseal(batch, bytes(wrong)))
        except wire.BadBatch:
            refused += 1
    assert refused
    with pytest.raises(wire.BadBatch):
        wire.decode(reseal(batch, bytes(10 * wire.MAX_BODY_BYTES)))


def test_what_the_engine_could_not_hold_is_refused():
    health, rows = ChannelStatus("XX.A..HNZ", 0, ORIGIN_NS, 1.0), np.zeros((2, P_WINDOW_COLUMNS), np.float32)
    beyond = PWindowUpdate("XX.A..HNZ", ORIGIN_NS, len(WINDOWS_S) - 1, rows)
    for wrong in (beyond, replace(health, until_ns=2**80), replace(health, noise_cm_s2=float("nan"))):
        with pytest.raises(wire.BadBatch):
            wire.decode(wire.encode([wrong], LABEL)[0])
