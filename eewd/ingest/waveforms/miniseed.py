"""miniSEED 2 and 3 records to packets and back."""

import threading
from typing import Any

import numpy as np
import pymseed
from pymseed import DataEncoding, MS3Record
from pymseed.clib import clibmseed, ffi

from eewd.core.arrays import Samples
from eewd.core.listing import counted
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ, Packet
from eewd.core.times import SECOND_NS
from eewd.ingest.metadata.codes import join_codes
from eewd.ingest.refusal import (
    EARLIEST_NS,
    LATEST_NS,
    MAX_COUNTS,
    MAX_PAYLOAD_BYTES,
    MAX_RECORD_BYTES,
    MAX_SAMPLES,
    Refused,
)

pymseed.set_prealloc_block_size(0)  # or each record allocates 1 MiB

_parse, _unpack, _clear_log, _NULL = clibmseed.msr3_parse, clibmseed.msr3_unpack_data, clibmseed.ms_rlog_free, ffi.NULL
_PARSE_FLAGS = clibmseed.MSF_VALIDATECRC | clibmseed.MSF_ATENDOFFILE
_INVALID_CRC = clibmseed.MS_INVALIDCRC
_TEXT = int(DataEncoding.TEXT)
_INT32, _FLOAT32, _FLOAT64 = np.dtype(np.int32), np.dtype(np.float32), np.dtype(np.float64)
_STEIM2_MOST_COUNTS = 2**28  # differences must fit 30 bits
_FRACTION, _STATION, _LOCATION, _CHANNEL, _NETWORK = (
    slice(*span) for span in ((28, 30), (8, 13), (13, 15), (15, 18), (18, 20))
)  # in a header of version 2
_MOST_REMEMBERED_IDS = 1 << 16

_channel_ids: dict[bytes, str] = {}  # by source identifier; an lru_cache's links cost three more cache misses


class RecordReader:
    """Reads one record at a time, header first. Use it on the thread that made it.

    It calls libmseed through pymseed's binding and keeps one C record: an MS3Record costs more than the decoding.
    """

    def __init__(self) -> None:
        pymseed.configure_logging()  # libmseed keeps its messages for each thread
        self._handle = ffi.gc(ffi.new("MS3Record **"), clibmseed.msr3_free)
        self._record: Any = None
        self._buffer: Any = None
        self._samples: Any = ffi.NULL
        self._integers = np.zeros(0, _INT32)  # a view of `_samples`
        self.channel_id = ""
        self.record_bytes = self.sample_count = self.start_ns = 0
        self.rate_hz = 0.0

    def read_header(self, buffer: bytes, offset: int = 0) -> None:
        """Fills the attributes, or raises Refused. A log or event record has a `sample_count` of 0."""
        self._buffer = pointer = ffi.from_buffer(buffer)  # the C record points into it
        status = _parse(pointer + offset if offset else pointer, len(buffer) - offset, self._handle, _PARSE_FLAGS, 0)
        # Real dataloggers earn warnings about their headers, such as a wrong count of blockettes, with sound data.
        _clear_log(_NULL)
        carried_ns = 0
        if status < 0 and (carried_ns := _whole_second_ns(buffer, offset)):
            status = self._parse_without_fraction(buffer[offset : offset + MAX_RECORD_BYTES])
        if status == _INVALID_CRC:
            raise Refused("corrupt", "a miniSEED record fails its CRC")
        if status:
            raise Refused("malformed", "a miniSEED record is cut short" if status > 0 else "not a miniSEED record")
        self._record = record = self._handle[0]
        self.record_bytes = record.reclen
        self.sample_count = 0 if record.encoding == _TEXT else record.samplecnt
        if self.record_bytes > MAX_RECORD_BYTES or self.sample_count > MAX_SAMPLES:
            samples = counted(self.sample_count, "sample")
            raise Refused("too_large", f"a record of {self.record_bytes} bytes and {samples}")
        source_id = ffi.string(record.sid)
        self.channel_id = _channel_ids.get(source_id) or _learn_channel_id(source_id, buffer[offset : offset + 20])
        self.start_ns = record.starttime + carried_ns
        if not EARLIEST_NS <= self.start_ns <= LATEST_NS:
            raise Refused("bad_time", f"a record of {self.channel_id} has an impossible date")
        rate_or_period = record.samprate
        self.rate_hz = -1 / rate_or_period if rate_or_period < 0 else rate_or_period

    def _parse_without_fraction(self, record: bytes) -> int:
        self._buffer = ffi.from_buffer(record[: _FRACTION.start] + bytes(2) + record[_FRACTION.stop :])
        status: int = _parse(self._buffer, len(record), self._handle, _PARSE_FLAGS, 0)
        _clear_log(_NULL)
        return status

    def is_usable(self) -> bool:
        return self.sample_count > 0 and MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ

    def unpack(self) -> Packet:
        """The record whose header was read last, or Refused."""
        record, count = self._record, self.sample_count
        unpacked = _unpack(record, 0)
        # Corrupt Steim frames give wrong samples and a good status. Only the logged warning tells.
        if _clear_log(_NULL) or unpacked != count:
            raise Refused("corrupt", f"the samples in a record of {self.channel_id} are damaged")
        if record.sampletype == b"i":
            samples = record.datasamples
            if samples != self._samples or count != len(self._integers):  # libmseed mostly reuses its buffer
                self._samples, self._integers = samples, np.frombuffer(ffi.buffer(samples, 4 * count), _INT32)
            counts = self._integers.astype(_FLOAT32)
        else:
            dtype = _FLOAT32 if record.sampletype == b"f" else _FLOAT64
            counts = checked_counts(np.frombuffer(ffi.buffer(record.datasamples, dtype.itemsize * count), dtype))
        return Packet(self.channel_id, self.start_ns, self.rate_hz, counts)


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.reader = RecordReader()


_per_thread = _PerThread()


def decode_miniseed(payload: bytes) -> list[Packet]:
    """A packet for each record of samples, or Refused if any record is damaged.

    Log records are passed over, and so are slow channels that share a payload with usable ones.
    """
    size = len(payload)
    if size > MAX_PAYLOAD_BYTES:
        raise Refused("too_large", f"a payload of {size} bytes; the limit is {MAX_PAYLOAD_BYTES}")
    reader = _per_thread.reader
    packets = []
    offset = 0
    bad_rate = None
    while True:
        reader.read_header(payload, offset)
        if reader.is_usable():
            packets.append(reader.unpack())
        elif reader.sample_count:
            bad_rate = f"{reader.channel_id} is at {reader.rate_hz:g} Hz, outside {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}"
        offset += reader.record_bytes
        if offset >= size:
            break
    if bad_rate and not packets:
        raise Refused("bad_rate", bad_rate)
    return packets


def encode_miniseed(packet: Packet, *, version: int = 2, record_bytes: int = 512) -> list[bytes]:
    """Records that hold the samples exactly. Version 2 keeps times to the microsecond, and only short codes."""
    counts = packet.counts
    whole = bool(np.all((counts == np.rint(counts)) & (np.abs(counts) < _STEIM2_MOST_COUNTS)))
    record = MS3Record(reclen=record_bytes, encoding=DataEncoding.STEIM2 if whole else DataEncoding.FLOAT32)
    record.formatversion = version
    codes = packet.channel_id.split(".")
    record.sourceid = pymseed.nslc2sourceid(*(code.replace("_", "-") if version == 2 else code for code in codes))
    record.starttime = packet.start_ns
    record.samprate = packet.rate_hz
    records = list(record.generate(counts.astype(_INT32), "i") if whole else record.generate(counts, "f"))
    if version == 2 and "_" in packet.channel_id:  # libmseed would split the code there
        spelt = f"{codes[1]:5}{codes[2]:2}{codes[3]:3}{codes[0]:2}".encode()
        return [each[: _STATION.start] + spelt + each[_NETWORK.stop :] for each in records]
    return records


def checked_counts(values: np.ndarray[Any, Any]) -> Samples:
    """A float32 copy, or Refused: one NaN or overflow would stay in a filter's state for good."""
    if not float(np.maximum.reduce(np.abs(values))) <= MAX_COUNTS:
        raise Refused("bad_samples", "samples that are not finite, or beyond any sensor's range")
    return values.astype(_FLOAT32)


def _whole_second_ns(buffer: bytes, offset: int) -> int:
    """Some digitisers round a time up to 10,000 ten-thousandths of a second, which libmseed refuses."""
    fraction = buffer[offset : offset + _FRACTION.stop][_FRACTION]
    is_version_2 = buffer[offset : offset + 2] != b"MS"
    return SECOND_NS if is_version_2 and fraction in (b"\x27\x10", b"\x10\x27") else 0


def _learn_channel_id(source_id: bytes, header: bytes) -> str:
    """An identifier joins its codes with _, which some codes hold too."""
    codes = source_id.decode("latin-1").removeprefix("FDSN:").split("_")
    if not header.startswith(b"MS"):
        network, station, channel = (
            header[part].decode("latin-1").strip("\0") for part in (_NETWORK, _STATION, _CHANNEL)
        )
        location = header[_LOCATION].decode("ascii", "ignore").strip("\0")
        channel_id = join_codes(*(code.replace(" ", "") for code in (network, station, location, channel)))
    elif len(codes) >= 6:
        channel_id = join_codes(codes[0], "_".join(codes[1:-4]), codes[-4], "".join(codes[-3:]))
    else:
        channel_id = join_codes(*codes) if len(codes) == 4 else None
    if channel_id is None:
        raise Refused("bad_id", f"{source_id!r} is not an FDSN source identifier")
    if len(_channel_ids) >= _MOST_REMEMBERED_IDS:
        _channel_ids.clear()
    _channel_ids[source_id] = channel_id
    return channel_id
