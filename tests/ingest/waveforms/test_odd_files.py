import pickle
import struct

import numpy as np
import obspy
import pytest

from eewd.core.packet import Packet
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.ingest.waveforms.miniseed import decode_miniseed, encode_miniseed
from tests.ingest.obspy_files import ROOT, compare_waveforms
from tests.ingest.records import T0_NS

COUNTS = np.random.default_rng(0).integers(-99, 99, 200).astype(np.float32)


def records(channel_id="XX.A..HHZ", **options):
    return b"".join(encode_miniseed(Packet(channel_id, T0_NS, 100.0, COUNTS), **options))


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("channel_id", ["XX.A_1..HHZ", "XX.A_B_C.00.HHZ", ".A..HHZ", "XX.A.1.HHZ"])
def test_odd_codes_survive_writing_and_reading(channel_id, version):
    assert {packet.channel_id for packet in decode_miniseed(records(channel_id, version=version))} == {channel_id}


def test_a_fraction_of_10000_is_the_next_second():
    record = records()
    (packet,) = decode_miniseed(record[:28] + struct.pack(">H", 10_000) + record[30:])
    assert packet.start_ns == T0_NS + 10**9
    np.testing.assert_array_equal(packet.counts, COUNTS)


def test_full_seed_with_a_long_header_is_read_without_a_warning(tmp_path, caplog):
    header = b"".join((b"%06d%s " % (number + 1, b"S" if number else b"V")).ljust(4096) for number in range(100))
    (tmp_path / "event.seed").write_bytes(header + records() + b"000102".ljust(512))
    (tmp_path / "dataless").write_bytes(header)
    assert (WaveformFolder(tmp_path).channel_ids, caplog.messages) == ({"XX.A..HHZ"}, [])


@pytest.mark.parametrize(
    "name",
    [
        "gse2/*/*/sta2.gse2",
        "gcf/*/*/20160603_1910n.gcf",
        "mseed/*/*/gecko*",
        "mseed/*/*/microsecond_wrap*",
        "sh/*/*/*SUN.QHD",
    ],
)
def test_real_files_read_as_obspy_reads_them(name):
    (path,) = ROOT.glob(f"io/{name}")
    assert compare_waveforms(path)[0] == "same"


@pytest.mark.parametrize("byte_order", "<>")
@pytest.mark.parametrize("gain", [1, 1.234e-9])
def test_a_q_file_is_read_in_either_byte_order(tmp_path, byte_order, gain):
    samples = (COUNTS * gain).astype(np.float32)
    trace = obspy.Trace(samples, {"station": "B", "channel": "HHZ", "sampling_rate": 100, "starttime": "2020-01-01"})
    trace.write(str(tmp_path / "event"), format="Q", byteorder=byte_order)
    read = [packet.counts for _, batch in WaveformFolder(tmp_path).batches(1e6) for packet in batch]
    assert np.concatenate(read).tolist() == samples.tolist()


def test_a_pickle_is_never_opened(tmp_path):
    trace = obspy.Trace(COUNTS, {"station": "B", "channel": "HHZ", "sampling_rate": 100})
    (tmp_path / "stream").write_bytes(pickle.dumps(obspy.Stream([trace]), 2))
    (tmp_path / "a.mseed").write_bytes(records())
    assert WaveformFolder(tmp_path).channel_ids == {"XX.A..HHZ"}
