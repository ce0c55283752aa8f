import json
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eewd.core.times import SECOND_NS
from eewd.ingest.metadata.load import load_inventory
from eewd.ingest.refusal import MAX_JSON_BYTES, Refused
from eewd.ingest.waveforms.payload import PayloadDecoder
from tests.ingest.records import T0_NS, contents, miniseed, noise

T0_S = T0_NS / SECOND_NS
AXES = {"x": [1, 2.5, 3, 4], "y": [5, 6, 7, 8], "z": [9, 10, 11, 12]}
TRACE = {**AXES, "sr": 31.25}
FLAT = {"device_id": "001", **TRACE, "device_t": T0_S}
HALVES = [{axis: values[first : first + 2] for axis, values in AXES.items()} for first in (0, 2)]


@pytest.fixture(scope="module")
def inventory(tmp_path_factory):
    path = tmp_path_factory.mktemp("openeew") / "stations.csv"
    path.write_text(
        "network,station,latitude,longitude,device_id,vertical_axis\nMX,OE1,16,-98,1,x\nPR,OE2,18,-66,A4:CF:12:00:00:01,z"
    )
    return load_inventory(path)


def decode(decoder, message, topic="eewd/waveforms/openeew", received_ns=T0_NS):
    return decoder.decode(message if isinstance(message, bytes) else json.dumps(message).encode(), topic, received_ns)


@pytest.mark.parametrize(
    "message",
    [
        FLAT,
        json.dumps(FLAT),
        json.dumps(FLAT).encode("utf-8-sig") + b"\0",
        {**FLAT, "device_id": 1, "device_t": T0_S * 1000},
        {"device_id": "001", "traces": TRACE, "device_t": T0_S},
        {"device_id": "001", "traces": [{**TRACE, "t": T0_S}]},
        {"device_id": "001", "traces": HALVES, "sr": 31.25, "device_t": T0_S},
        {"d": {"device_id": "001", "traces": [TRACE]}},
    ],
)
def test_every_payload_form_gives_the_same_packets(inventory, message):
    start_ns = T0_NS - 96_000_000
    assert contents(decode(PayloadDecoder(inventory), message)) == [
        (f"MX.OE1..{code}", start_ns, 31.25, AXES[axis]) for code, axis in (("HNZ", "x"), ("HN1", "y"), ("HN2", "z"))
    ]


def test_the_topic_may_name_the_device_and_the_vertical_is_the_devices_own(inventory):
    vertical = decode(PayloadDecoder(inventory), {"d": TRACE}, "eewd/waveforms/a4cf12000001/json")[0]
    assert (vertical.channel_id, vertical.counts.tolist()) == ("PR.OE2..HNZ", AXES["z"])


@pytest.mark.parametrize("version", [2, 3])
def test_miniseed_is_told_from_json(inventory, version):
    assert contents(decode(PayloadDecoder(inventory), miniseed(noise(), version=version))) == contents([noise()])


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        ({**FLAT, "device_id": "999"}, "unknown_device"),
        (TRACE, "unknown_device"),
        ({**FLAT, "sr": 0}, "bad_rate"),
        ({**FLAT, "sr": None}, "bad_rate"),
        ({**FLAT, "device_t": "noon"}, "bad_time"),
        ({**FLAT, "device_t": 1e30}, "bad_time"),
        *(({**FLAT, "x": x}, "bad_samples") for x in ([1], None, [1, 2, 3, "4"], [1, 2, 3, float("nan")], [1e300] * 4)),
        ({**FLAT, "traces": []}, "malformed"),
        ([FLAT], "malformed"),
        (b'{"x": [1,', "malformed"),
        (b'["' + b"]" * 50_000 + b'",' + b"[" * 50_000, "malformed"),
        (b"[" * 100_000, "too_large"),
        (b"{" + b" " * MAX_JSON_BYTES + b"}", "too_large"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_each_fault_has_its_reason(inventory, message, reason):
    with pytest.raises(Refused) as refusal:
        decode(PayloadDecoder(inventory), message)
    assert refusal.value.reason == reason


def verticals(inventory, stamps_s):
    decoder, zeros = PayloadDecoder(inventory), dict.fromkeys("xyz", [0] * 32)
    return [decode(decoder, {**FLAT, **zeros, "device_t": T0_S + stamp_s})[0] for stamp_s in stamps_s]


def jumps_s(packets):
    return np.array([(later.start_ns - earlier.end_ns) / SECOND_NS for earlier, later in pairwise(packets)])


@pytest.mark.parametrize("jitter_s", [0, 0.2])
def test_a_wrong_rate_and_jitter_stay_contiguous_and_time_follows_the_stamps(inventory, jitter_s):
    true_s = np.arange(300) * 32 / 30.05
    packets = verticals(inventory, true_s + np.random.default_rng(0).uniform(-jitter_s, jitter_s, 300))
    assert np.abs(jumps_s(packets)).max() < 0.06
    assert packets[-1].rate_hz == pytest.approx(30.05, rel=0.003)
    last_samples_s = [(packet.end_ns - T0_NS) / SECOND_NS - 1 / packet.rate_hz for packet in packets]
    assert np.abs(last_samples_s - true_s).max() <= jitter_s + 0.001


def test_lost_repeated_and_misdated_messages_keep_their_own_times(inventory):
    stamps_s = np.array([0, 1, 1, 2, 4, 5e9, 5, 6]) * 1.024
    starts_s = [(packet.start_ns - T0_NS) / SECOND_NS for packet in verticals(inventory, stamps_s)]
    assert starts_s == pytest.approx(stamps_s - 0.992, abs=1e-5, rel=0)


def test_a_real_device_through_an_earthquake(shared, inventory):
    lines = (shared / "native-formats/openeew/25.jsonl").read_bytes().splitlines()
    decoder = PayloadDecoder(inventory)
    packets = [decode(decoder, line)[0] for line in lines]
    assert np.abs(jumps_s(packets)).max() < 0.005
    assert packets[-1].rate_hz == pytest.approx(31.32, abs=0.03)
    assert packets[-1].counts.tolist() == pytest.approx(json.loads(lines[-1])["x"])


KEYS = st.sampled_from(["d", "traces", "x", "y", "z", "sr", "t", "device_t", "device_id"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4) | st.sampled_from([TRACE, 10**400]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner, max_size=4),
    max_leaves=8,
)


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.dictionaries(KEYS, VALUES, max_size=2).map(lambda changes: FLAT | changes) | st.binary().map(b"{".__add__))
def test_any_message_gives_sound_packets_or_a_refusal(inventory, message):
    try:
        packets = decode(PayloadDecoder(inventory), message)
    except Refused:
        return
    for packet in packets:
        assert packet.channel_id in inventory
        assert packet.counts.dtype == np.float32
        assert packet.counts.flags.c_contiguous
        assert np.isfinite(packet.counts).all()
        assert packet.start_ns < packet.end_ns < 2**63
