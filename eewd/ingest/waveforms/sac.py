"""Binary SAC files, read a block at a time."""

import logging
import math
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ, Packet
from eewd.core.times import SECOND_NS, from_datetime, to_ns
from eewd.ingest.metadata.codes import join_codes
from eewd.ingest.refusal import EARLIEST_NS, LATEST_NS, Refused
from eewd.ingest.waveforms.miniseed import checked_counts
from eewd.ingest.waveforms.waveform_file import Block

log = logging.getLogger(__name__)

_HEADER_BYTES = 632
_SAMPLE_BYTES = 4
_BLOCK_SAMPLES = 4096
_UNDEFINED = -12345
# Words of the header, under SAC's own names.
_DELTA, _B, _NZYEAR, _NVHDR, _NPTS, _IFTYPE, _LEVEN = 0, 5, 70, 76, 79, 85, 105
_KNETWK, _KSTNM, _KHOLE, _KCMPNM = 152, 110, 116, 150
_TIME_SERIES = 1


class SacFile:
    def __init__(self, path: Path, head: bytes) -> None:
        """Raises Refused if the header lacks what a packet needs."""
        self.path = path
        self.channel_ids: set[str] = set()
        self.other_rates_hz: dict[str, float] = {}
        self._order = _byte_order(head)
        floats = np.frombuffer(head, f"{self._order}f4", 70)
        integers = np.frombuffer(head, f"{self._order}i4", 110).tolist()
        if integers[_IFTYPE] != _TIME_SERIES or not integers[_LEVEN] or not 0 < floats[_DELTA] < math.inf:
            raise Refused("malformed", "it is not an evenly sampled time series")
        channel_id = join_codes(*(_text(head, word) for word in (_KNETWK, _KSTNM, _KHOLE, _KCMPNM)))
        if channel_id is None:
            raise Refused("bad_id", "its SAC header needs the codes knetwk, kstnm and kcmpnm")
        self._channel_id = channel_id
        self._start_ns = _start_ns(integers[_NZYEAR : _NZYEAR + 6], floats[_B])
        self._rate_hz = _rate_hz(float(floats[_DELTA]))
        self._sample_count: int = integers[_NPTS]
        self._warned = False

    @staticmethod
    def recognises(head: bytes) -> bool:
        return _byte_order(head) is not None

    def index(self) -> Iterator[Block]:
        count = min(self._sample_count, (self.path.stat().st_size - _HEADER_BYTES) // _SAMPLE_BYTES)
        if count < self._sample_count:
            log.warning("%s is cut short: it holds %d of %d samples.", self.path, count, self._sample_count)
        if not MIN_RATE_HZ <= self._rate_hz <= MAX_RATE_HZ:
            self.other_rates_hz[self._channel_id] = self._rate_hz
            return
        for first in range(0, count, _BLOCK_SAMPLES):
            self.channel_ids.add(self._channel_id)
            last = min(count, first + _BLOCK_SAMPLES)
            offset, size = _HEADER_BYTES + first * _SAMPLE_BYTES, (last - first) * _SAMPLE_BYTES
            yield Block(self._time_ns(first), self._time_ns(last), offset, size)

    def read(self, offset: int, size: int) -> list[Packet]:
        values = np.fromfile(self.path, f"{self._order}f4", size // _SAMPLE_BYTES, offset=offset)
        first = (offset - _HEADER_BYTES) // _SAMPLE_BYTES
        # SAC has no gaps, so converters fill them with NaN.
        edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False)).tolist()
        packets = []
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            try:
                counts = checked_counts(values[start:end])
            except Refused as refusal:
                if not self._warned:
                    log.warning("%s holds %s. Those parts are left out.", self.path, refusal)
                self._warned = True
            else:
                packets.append(Packet(self._channel_id, self._time_ns(first + start), self._rate_hz, counts))
        return packets

    def _time_ns(self, sample: int) -> int:
        return self._start_ns + round(sample * SECOND_NS / self._rate_hz)


def _byte_order(head: bytes) -> str | None:
    if len(head) >= _HEADER_BYTES:
        for order in "<>":
            if np.frombuffer(head, f"{order}i4", 1, 4 * _NVHDR)[0] in (6, 7):
                return order
    return None


def _text(head: bytes, word: int) -> str:
    text = head[4 * word : 4 * word + 8].partition(b"\0")[0].decode("latin-1").strip()
    return "" if text == str(_UNDEFINED) else text


def _start_ns(reference: list[int], begin_seconds: np.float32) -> int:
    year, day, hour, minute, second, millisecond = reference
    if _UNDEFINED not in reference and 1900 <= year <= 2249 and math.isfinite(begin_seconds):
        seconds = (((day - 1) * 24 + hour) * 60 + minute) * 60 + second
        start_ns = from_datetime(datetime(year, 1, 1, tzinfo=UTC)) + seconds * SECOND_NS + millisecond * 1_000_000
        if begin_seconds != _UNDEFINED:
            start_ns += to_ns(float(str(begin_seconds)))  # the decimal that was meant, not float32's neighbour of it
        if EARLIEST_NS <= start_ns <= LATEST_NS:
            return start_ns
    raise Refused("bad_time", "its SAC header needs a reference time (nzyear to nzmsec) and b")


def _rate_hz(delta_seconds: float) -> float:
    """The roundest rate that float32 stores as this interval: taken literally, 0.01 drifts by 2 ms a day."""
    exact_hz = 1 / delta_seconds
    candidates_hz = (round(exact_hz, digits) for digits in range(5))
    return next((rate_hz for rate_hz in candidates_hz if math.isclose(rate_hz, exact_hz, rel_tol=1.2e-7)), exact_hz)
