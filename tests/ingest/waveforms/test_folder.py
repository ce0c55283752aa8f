import tracemalloc
from itertools import pairwise

import numpy as np
import obspy
import pytest

from eewd.core.errors import InputError
from eewd.core.times import SECOND_NS
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.ingest.waveforms.miniseed import encode_miniseed
from tests.ingest.records import T0_NS, contents, miniseed, noise, part

A = noise("XX.A.00.HHZ", 0.004, 6000, seed=1)
B = noise("XX.B..HNZ", 2.5, 6000, 125.0, seed=2)


def packets_of(path, packet_seconds=1.0):
    return [packet for _, packets in WaveformFolder(path).batches(packet_seconds) for packet in packets]


def samples_of(path, channel_id):
    return np.concatenate([packet.counts for packet in packets_of(path) if packet.channel_id == channel_id])


def write_sac(path, packet, byteorder="<"):
    trace = obspy.Trace(
        packet.counts, {"sampling_rate": packet.rate_hz, "starttime": obspy.UTCDateTime(ns=packet.start_ns)}
    )
    trace.id = packet.channel_id
    trace.write(str(path), format="SAC", byteorder=byteorder)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    (folder / "a.mseed").write_bytes(miniseed(A))
    (folder / "b.mseed").write_bytes(miniseed(B))
    return folder


def test_it_knows_its_channels_and_span(clean):
    folder = WaveformFolder(clean)
    assert (folder.channel_ids, folder.start_ns, folder.end_ns) == ({A.channel_id, B.channel_id}, A.start_ns, A.end_ns)


@pytest.mark.parametrize("packet_seconds", [0.004, 0.1, 0.73, 1, 5, 3600])
def test_packets_lie_on_the_grid_and_sample_times_do_not_depend_on_it(tmp_path, packet_seconds):
    originals = {packet.channel_id: packet for packet in (A, noise("XX.C..BNZ", 0.123456, 900, 30.058))}
    (tmp_path / "all").write_bytes(miniseed(*originals.values(), version=3))
    delivered = dict.fromkeys(originals, 0)
    cell_ns, previous_ns = round(packet_seconds * SECOND_NS), 0
    for end_ns, packets in WaveformFolder(tmp_path).batches(packet_seconds):
        assert end_ns % cell_ns == 0
        assert end_ns > previous_ns
        previous_ns = end_ns
        keys = [(packet.end_ns, packet.channel_id) for packet in packets]
        assert keys == sorted(keys)
        assert len({packet.channel_id for packet in packets}) == len(packets) > 0
        for packet in packets:
            first, count = delivered[packet.channel_id], len(packet.counts)
            original = originals[packet.channel_id]
            assert contents([packet]) == contents([part(original, first, first + count)])
            assert end_ns - cell_ns <= packet.start_ns <= part(original, first + count - 1, None).start_ns < end_ns
            delivered[packet.channel_id] += count
    assert delivered == {channel_id: len(packet.counts) for channel_id, packet in originals.items()}


def multiplexed_and_shuffled(folder):
    records = encode_miniseed(A, record_bytes=256) + encode_miniseed(B, version=3)
    order = np.random.default_rng(0).permutation(len(records))
    (folder / "day.001").write_bytes(b"".join(records[index] for index in order))


def overlapping_and_duplicated(folder):
    (folder / "1.mseed").write_bytes(miniseed(part(A, 1234, None), B))
    (folder / "2.mseed").write_bytes(miniseed(part(A, 0, 3000), B, part(A, 50, 60), record_bytes=4096))


def nested_and_linked_among_strays(folder):
    (folder / "2026/XX").mkdir(parents=True)
    (folder / "2026/XX/A.MSEED").write_bytes(miniseed(A, noise("XX.A..LHZ", rate_hz=1)))
    (folder / "2026/XX/up").symlink_to(folder)
    (folder.parent / "elsewhere").write_bytes(miniseed(B))
    (folder / "b").symlink_to(folder.parent / "elsewhere")
    (folder / "dangling").symlink_to(folder / "nothing")
    for name in ("README.txt", "._A.mseed", "Thumbs.db", "event.json"):
        (folder / name).write_bytes(np.random.default_rng(0).bytes(2000))
    (folder / "nodata.mseed").touch()


def sac(folder):
    write_sac(folder / "a.sac", A)
    write_sac(folder / "b", B, ">")


@pytest.mark.parametrize(
    "arrange", [multiplexed_and_shuffled, overlapping_and_duplicated, nested_and_linked_among_strays, sac]
)
def test_every_arrangement_gives_the_same_packets(tmp_path, clean, arrange):
    (tmp_path / "waveforms").mkdir()
    arrange(tmp_path / "waveforms")
    assert contents(packets_of(tmp_path / "waveforms")) == contents(packets_of(clean))


def test_jittered_records_join_and_gaps_stay_gaps(tmp_path):
    early, late = part(A, 150, 250), part(A, 251, 300)
    early.start_ns -= 3_000_000
    (tmp_path / "a").write_bytes(miniseed(part(A, 0, 150), early, late))
    expected = [part(A, 0, 100), part(A, 100, 200), part(A, 200, 250), late]
    assert contents(packets_of(tmp_path)) == contents(expected)


@pytest.mark.parametrize(("true_hz", "most_lost"), [(30.05, 0), (31.2501, 0), (31.26, 0), (31.32, 0), (32.5, 15)])
def test_a_wrongly_declared_rate_is_learnt_and_time_follows_the_stamps(tmp_path, true_hz, most_lost):
    records = [noise(start_s=index * 150 / true_hz, count=150, rate_hz=31.25, seed=index) for index in range(60)]
    (tmp_path / "a").write_bytes(miniseed(*records))
    packets = packets_of(tmp_path)
    assert sum(len(packet.counts) for packet in packets) >= 60 * 150 - most_lost
    assert all(abs(later.start_ns - earlier.end_ns) < SECOND_NS / 31.25 for earlier, later in pairwise(packets[20:]))
    assert (packets[-1].end_ns - T0_NS) / SECOND_NS == pytest.approx(60 * 150 / true_hz, abs=1 / 31.25)


def test_a_clock_that_steps_back_leaves_a_gap_and_no_splice(tmp_path):
    stepped = [noise(A.channel_id, 1.504 + second, seed=second + 5) for second in range(2)]
    (tmp_path / "a").write_bytes(miniseed(part(A, 0, 200), *stepped))
    assert contents(packets_of(tmp_path, 10)) == contents([part(A, 0, 200), stepped[1]])


def test_a_record_dated_2211_comes_last_and_at_once(tmp_path):
    future = noise(start_s=185 * 365 * 86_400)
    (tmp_path / "a").write_bytes(miniseed(part(A, 0, 100), future, part(A, 100, 200)))
    assert contents(packets_of(tmp_path)) == contents([part(A, 0, 100), part(A, 100, 200), future])


@pytest.mark.parametrize(("offset", "lost"), [(0, 0), (3 * 512, 3), (3 * 512 + 200, 3)])
def test_a_damaged_record_costs_only_itself(tmp_path, caplog, offset, lost):
    payload = bytearray(miniseed(*(part(A, first, first + 100) for first in range(0, 600, 100))))
    payload[offset : offset + 30] = b"\xa5" * 30
    (tmp_path / "a").write_bytes(payload)
    kept = np.delete(A.counts[:600], slice(lost * 100, lost * 100 + 100))
    assert np.array_equal(samples_of(tmp_path, A.channel_id), kept)
    assert f"byte {lost * 512}" in caplog.text


def test_truncated_files_give_what_they_hold(tmp_path, caplog):
    (tmp_path / "a").write_bytes(miniseed(part(A, 0, 100), part(A, 100, 200))[:-100])
    write_sac(tmp_path / "b", B)
    (tmp_path / "b").write_bytes((tmp_path / "b").read_bytes()[:-402])
    assert np.array_equal(samples_of(tmp_path, A.channel_id), A.counts[:100])
    assert np.array_equal(samples_of(tmp_path, B.channel_id), B.counts[:-101])
    assert all("cut short" in message for message in caplog.messages)
    assert len(caplog.messages) == 4


def test_nan_in_sac_is_a_gap(tmp_path):
    holed = part(A, 0, 90)
    holed.counts[30:40] = np.nan
    write_sac(tmp_path / "a.sac", holed)
    assert contents(packets_of(tmp_path)) == contents([part(A, 0, 30), part(A, 40, 90)])


def test_unusable_folders_get_their_cause(tmp_path):
    with pytest.raises(InputError, match="is not a folder"):
        WaveformFolder(tmp_path / "absent")
    with pytest.raises(InputError, match="holds no waveforms"):
        WaveformFolder(tmp_path)
    (tmp_path / "data.zip").write_bytes(b"PK")
    with pytest.raises(InputError, match=r"skipped: data\.zip"):
        WaveformFolder(tmp_path)
    (tmp_path / "a.mseed").write_bytes(miniseed(A))
    (tmp_path / "b.mseed").write_text("<html>Error 500</html>")
    with pytest.raises(InputError, match=r"b\.mseed cannot be read"):
        WaveformFolder(tmp_path)


def test_memory_is_flat_with_duration(tmp_path):
    def peak_bytes(minutes):
        folder = tmp_path / str(minutes)
        folder.mkdir()
        (folder / "long").write_bytes(miniseed(*(noise(f"XX.{code}..HHZ", count=6000 * minutes) for code in "AB")))
        tracemalloc.start()
        try:
            count = sum(len(packet.counts) for _, packets in WaveformFolder(folder).batches(20) for packet in packets)
            assert count == 12_000 * minutes
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(120) < 1.2 * peak_bytes(40)


@pytest.mark.parametrize("name", ["2019-ridgecrest-m7.1", "2020-guerrero-0129-m5.1"])
def test_real_recordings_read_as_obspy_reads_them(shared, name):
    path = shared / "recordings" / name / "waveforms"
    stream, packets = obspy.read(path / "*"), packets_of(path, 5)
    for channel_id in {trace.id for trace in stream}:
        traces, ours = stream.select(id=channel_id), [packet for packet in packets if packet.channel_id == channel_id]
        assert ours[0].start_ns == traces[0].stats.starttime.ns
        assert np.array_equal(np.concatenate([p.counts for p in ours]), np.concatenate([t.data for t in traces]))
