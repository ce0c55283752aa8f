import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ
from eewd.ingest.refusal import MAX_PAYLOAD_BYTES, Refused
from eewd.ingest.waveforms.miniseed import decode_miniseed
from tests.ingest.records import T0_NS, contents, miniseed, noise


def reason(payload):
    with pytest.raises(Refused) as refusal:
        decode_miniseed(payload)
    return refusal.value.reason


def overwritten(record, offset, replacement):
    return record[:offset] + replacement + record[offset + len(replacement) :]


def from_obspy(counts, **options):
    header = {"network": "XX", "station": "A", "channel": "HHZ", "sampling_rate": 100, "starttime": T0_NS / 1e9}
    file = io.BytesIO()
    obspy.Trace(counts, header).write(file, format="MSEED", reclen=512, **options)
    return file.getvalue()


@pytest.mark.parametrize("scale", [1, 0.37, 2.0**24])
@pytest.mark.parametrize(("version", "record_bytes"), [(2, 128), (2, 512), (2, 4096), (3, 256)])
def test_encoding_loses_nothing(version, record_bytes, scale):
    packet = noise(start_s=0.000123, count=3000)
    packet.counts *= scale
    packets = decode_miniseed(miniseed(packet, version=version, record_bytes=record_bytes))
    assert np.array_equal(np.concatenate([piece.counts for piece in packets]), packet.counts)
    assert [piece.start_ns for piece in packets] == [packet.start_ns, *(piece.end_ns for piece in packets[:-1])]
    assert {(piece.channel_id, piece.rate_hz) for piece in packets} == {("XX.A.00.HHZ", 100)}


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize(
    ("encoding", "dtype"),
    [("STEIM1", "i4"), ("STEIM2", "i4"), ("INT16", "i2"), ("INT32", "i4"), ("FLOAT32", "f4"), ("FLOAT64", "f8")],
)
def test_what_obspy_writes(encoding, dtype, byteorder):
    packet = noise("XX.A..HHZ", count=50)
    payload = from_obspy(packet.counts.astype(dtype), encoding=encoding, byteorder=byteorder)
    assert contents(decode_miniseed(payload)) == contents([packet])


def test_samples_outlive_the_next_record():
    (first,) = decode_miniseed(miniseed(noise(seed=1)))
    decode_miniseed(miniseed(noise(seed=2)))
    assert np.array_equal(first.counts, noise(seed=1).counts)
    assert first.counts.flags.writeable


def test_corrupt_steim_frames_are_refused_on_any_thread_and_leave_no_trace():
    record = miniseed(noise())
    damaged = overwritten(record, 141, bytes([record[141] ^ 0x10]))
    with ThreadPoolExecutor(1) as pool:
        assert reason(damaged) == pool.submit(reason, damaged).result() == "corrupt"
    assert contents(decode_miniseed(record)) == contents([noise()])


def test_a_wrong_count_of_blockettes_is_harmless():
    assert contents(decode_miniseed(overwritten(miniseed(noise()), 39, b"\x05"))) == contents([noise()])


def test_each_fault_has_its_reason():
    record, version3 = miniseed(noise()), miniseed(noise(), version=3)
    assert reason(b"") == reason(b"x" * 512) == reason(record[:300]) == reason(record + b"tail") == "malformed"
    assert reason(overwritten(version3, 100, b"\xff\xff")) == "corrupt"
    assert reason(overwritten(record, 8, b"\xff\xfe")) == reason(overwritten(record, 8, b"A.B")) == "bad_id"
    assert reason(miniseed(noise(rate_hz=1))) == reason(miniseed(noise(rate_hz=5000))) == "bad_rate"
    assert reason(overwritten(record, 20, (2500).to_bytes(2))) in ("bad_time", "malformed")
    assert reason(from_obspy(np.array([1, np.nan], "f4"))) == reason(from_obspy(np.array([1e300]))) == "bad_samples"
    assert reason(record * (MAX_PAYLOAD_BYTES // 512 + 1)) == "too_large"


def test_logs_and_slow_channels_do_not_cost_a_payload_its_waveforms():
    log = from_obspy(np.frombuffer(b"GPS lock", "S1"), encoding="ASCII")
    assert decode_miniseed(log) == []
    assert contents(decode_miniseed(log + miniseed(noise("XX.A..LHZ", rate_hz=1), noise()))) == contents([noise()])


@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(
    st.sampled_from([(2, 1), (2, 0.5), (3, 1)]),
    st.lists(st.tuples(st.integers(0, 80) | st.integers(0, 511), st.binary(min_size=1, max_size=4)), max_size=4),
    st.none() | st.integers(0, 600),
)
def test_a_damaged_record_gives_sound_packets_or_a_refusal(form, damage, length):
    packet = noise()
    packet.counts *= form[1]
    payload = miniseed(packet, version=form[0])
    for offset, replacement in damage:
        payload = overwritten(payload, offset, replacement)
    try:
        packets = decode_miniseed(payload[:length])
    except Refused:
        return
    for packet in packets:
        assert MIN_RATE_HZ <= packet.rate_hz <= MAX_RATE_HZ
        assert packet.channel_id.count(".") == 3
        assert len(packet.counts)
        assert np.isfinite(packet.counts**2).all()
        assert abs(packet.end_ns) < 2**63
