"""OpenEEW's published firmware: no rate, whole seconds, and silence until it triggers."""

import json
from itertools import pairwise

import numpy as np
import pytest

from eewd.core.times import SECOND_NS
from eewd.ingest.metadata.load import load_inventory
from eewd.ingest.waveforms.payload import PayloadDecoder
from tests.ingest.records import T0_NS
from tests.ingest.waveforms.firmware import QUEUE, firmware_messages

TOPIC = "iot-2/evt/status/fmt/json"


@pytest.fixture(scope="module")
def inventory(tmp_path_factory):
    path = tmp_path_factory.mktemp("firmware") / "stations.csv"
    path.write_text("network,station,latitude,longitude,device_id,vertical_axis\nPR,OE1,18,-66,A4CF12000001,x\n")
    return load_inventory(path)


def shaken(seed, onsets=(500,), count=11_000):
    axes = np.random.default_rng(seed).normal(0, 0.05, (3, count))
    for onset in onsets:
        axes[:, onset : onset + 64] *= 100
    return np.round(axes, 3).astype(np.float32)


def decoded(decoder, messages):
    return [packets[0] for received_ns, payload in messages if (packets := decoder.decode(payload, TOPIC, received_ns))]


def errors_s(packets, axes, start_ns, rate_hz):
    """Of the time of each packet's last sample."""
    ends = [(axes[0].tobytes().index(each.counts.tobytes()) // 4 + len(each.counts) - 1) for each in packets]
    found_s = [(packet.end_ns - start_ns) / SECOND_NS - 1 / packet.rate_hz for packet in packets]
    return np.array(found_s) - np.array(ends) / rate_hz


def largest_jump_s(packets):
    return max(abs(later.start_ns - earlier.end_ns) for earlier, later in pairwise(packets)) / SECOND_NS


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("true_hz", [31.25, 31.32, 30.06])
@pytest.mark.parametrize(("transport_s", "most_error_s"), [(0.05, 0.35), (3.0, 0.9)])
def test_samples_run_on_unbroken_and_near_their_true_times(inventory, seed, true_hz, transport_s, most_error_s):
    axes, start_ns = shaken(seed), T0_NS + seed * 270_000_000
    messages = firmware_messages("A4CF12000001", axes, start_ns, true_hz, np.random.default_rng(seed), transport_s)
    packets = decoded(PayloadDecoder(inventory), messages)
    assert [len(packet.counts) for packet in packets] == [QUEUE] + 300 * [32]
    assert largest_jump_s(packets) < 0.06
    assert np.abs(errors_s(packets, axes, start_ns, true_hz)).max() < most_error_s
    assert packets[-1].rate_hz == pytest.approx(true_hz, rel=0.005)


@pytest.mark.parametrize(("stated_hz", "true_hz", "settled"), [(125, 125, 0), (31.25, 125, 14), (125, 31.25, 4)])
def test_the_firmwares_other_rate_is_told_by_the_pace_of_its_messages(inventory, stated_hz, true_hz, settled):
    axes = shaken(0)
    messages = firmware_messages("A4CF12000001", axes, T0_NS, true_hz, np.random.default_rng(0))
    packets = decoded(PayloadDecoder(inventory, stated_hz), messages)[settled:]
    assert {packet.rate_hz for packet in packets} == {true_hz}
    assert np.abs(errors_s(packets, axes, T0_NS, true_hz)).max() < 0.2


def test_history_that_was_sent_before_is_dropped_and_the_rest_follows_on(inventory):
    axes = shaken(0, onsets=(500, 1300), count=1600)
    messages = list(firmware_messages("A4CF12000001", axes, T0_NS, 31.25, np.random.default_rng(0), live_messages=20))
    packets = decoded(PayloadDecoder(inventory), [*messages[:3], *messages[2:]])
    assert sum(len(payload) > 5000 for _, payload in messages) == 2
    assert np.concatenate([packet.counts for packet in packets]).tolist() == axes[0, 512 - QUEUE :].tolist()
    assert largest_jump_s(packets) <= 0.1


def test_a_later_trigger_and_an_outage_begin_anew_at_their_own_times(inventory):
    axes = shaken(0, onsets=(500, 3000), count=4000)
    messages = list(firmware_messages("A4CF12000001", axes, T0_NS, 31.25, np.random.default_rng(0), live_messages=20))
    packets = decoded(PayloadDecoder(inventory), messages[:5] + messages[8:])
    assert np.abs(errors_s(packets, axes, T0_NS, 31.25)).max() < 0.16


def test_whole_seconds_beside_a_stated_rate_are_coarse_unless_messages_are_whole_seconds(inventory):
    def packets(rate_hz, count):
        messages = [{"device_id": "A4CF12000001", "sr": rate_hz, **dict.fromkeys("xyz", [0] * count)}] * 100
        stamps_s = [T0_NS // SECOND_NS + int(index * count / rate_hz) for index in range(100)]
        stamped = (
            json.dumps(each | {"device_t": stamp_s}).encode() for each, stamp_s in zip(messages, stamps_s, strict=True)
        )
        return decoded(PayloadDecoder(inventory), ((0, payload) for payload in stamped))

    assert largest_jump_s(packets(31.25, 32)) < 0.06
    assert [packet.end_ns for packet in packets(50, 50)] == [T0_NS + 20_000_000 + k * SECOND_NS for k in range(100)]
