"""miniSEED 2 and 3 records to packets and back."""

import threading
from typing import Any

import numpy as np
import pymseed
from pymseed import DataEncoding, MS3Record
from pymseed.clib import clibmseed, ffi

from eewd.core.arrays import Samples
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ, Packet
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
        if status == _INVALID_CRC:
            raise Refused("corrupt", "a miniSEED record fails its CRC")
        if status:
            raise Refused("malformed", "a miniSEED record is cut short" if status > 0 else "not a miniSEED record")
        self._record = record = self._handle[0]
        self.record_bytes = record.reclen
        self.sample_count = 0 if record.encoding == _TEXT else record.samplecnt
        if self.record_bytes > MAX_RECORD_BYTES or self.sample_count > MAX_SAMPLES:
            raise Refused("too_large", f"a record of {self.record_bytes} bytes and {self.sample_count} samples")
        source_id = ffi.string(record.sid)
        self.channel_id = _channel_ids.get(source_id) or _learn_channel_id(source_id)
        self.start_ns = record.starttime
        if not EARLIEST_NS <= self.start_ns <= LATEST_NS:
            raise Refused("bad_time", f"a record of {self.channel_id} has an impossible date")
        rate_or_period = record.samprate
        self.rate_hz = -1 / rate_or_period if rate_or_period < 0 else rate_or_period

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
    record.sourceid = pymseed.nslc2sourceid(*packet.channel_id.split("."))
    record.starttime = packet.start_ns
    record.samprate = packet.rate_hz
    return list(record.generate(counts.astype(_INT32), "i") if whole else record.generate(counts, "f"))


def checked_counts(values: np.ndarray[Any, Any]) -> Samples:
    """A float32 copy, or Refused: one NaN or overflow would stay in a filter's state for good."""
    if not float(np.maximum.reduce(np.abs(values))) <= MAX_COUNTS:
        raise Refused("bad_samples", "samples that are not finite, or beyond any sensor's range")
    return values.astype(_FLOAT32)


def _learn_channel_id(source_id: bytes) -> str:
    codes = source_id.decode("latin-1").removeprefix("FDSN:").split("_")
    channel_id = join_codes(codes[0], codes[1], codes[2], "".join(codes[3:])) if len(codes) in (4, 6) else None
    if channel_id is None:
        raise Refused("bad_id", f"{source_id!r} is not an FDSN source identifier")
    if len(_channel_ids) >= _MOST_REMEMBERED_IDS:
        _channel_ids.clear()
    _channel_ids[source_id] = channel_id
    return channel_id
