"""Observations as bytes, from a station stage to a network stage.

A batch is a header, a CRC-32 of all else, and a deflated body. The body holds the counts, the channel ids, a table for
each kind of observation, and the rows of measurements. All is little-endian. Picks come first and health last, so a
station is never heard to be silent before its pick is heard.
"""

import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eewd.core.arrays import Samples
from eewd.core.observations import (
    FRAME_NS,
    P_WINDOW_COLUMNS,
    PEAK_COLUMNS,
    WINDOWS_S,
    ChannelStatus,
    Observation,
    Peaks,
    Pick,
    PickVerdict,
    PWindowUpdate,
)
from eewd.ingest.refusal import EARLIEST_NS, LATEST_NS

VERSION = 1
MAX_BODY_BYTES = 900_000  # deflated or not, a batch passes a broker's usual limit of 1 MiB

_MAGIC = b"EO"
_HEADER = struct.Struct("<2sBQQ")  # magic, version, run, serial
_CRC = struct.Struct("<I")
_COUNTS = struct.Struct("<6I")  # of each kind, then the bytes of the channel ids
_MS_NS = 1_000_000
_KINDS = (Pick, PickVerdict, PWindowUpdate, Peaks, ChannelStatus)
_TABLES = tuple(
    np.dtype(fields)
    for fields in (
        [("onset_ns", "<i8"), ("sigma_s", "<f8"), ("noise_cm_s2", "<f8"), ("noise", "<f4", PEAK_COLUMNS)],
        [("onset_ns", "<i8"), ("glitch", "u1")],
        [("onset_ns", "<i8"), ("first_step", "<u2"), ("row_count", "<u2")],
        [("first_frame", "<i8"), ("row_count", "<u2")],
        [("since_ms", "<i8"), ("until_ms", "<i8"), ("noise_cm_s2", "<f4")],
    )
)
_UNITS_NS = {"onset_ns": 1, "first_frame": FRAME_NS, "since_ms": _MS_NS, "until_ms": _MS_NS}


class BadBatch(Exception):
    """`reason` is a metric label."""

    def __init__(self, reason: str = "batch_damaged") -> None:
        super().__init__(reason)
        self.reason = reason


class Label(NamedTuple):
    run: int  # drawn when the station stage starts
    serial: int  # rises by one with each of its batches


def encode(observations: Sequence[Observation], first: Label) -> list[bytes]:
    """As few batches as hold them, numbered from `first`."""
    ordered = sorted(observations, key=lambda observation: _KINDS.index(type(observation)))
    batches = []
    for serial, body in enumerate(_bodies(ordered), first.serial):
        header, deflated = _HEADER.pack(_MAGIC, VERSION, first.run, serial), zlib.compress(body, 1)
        batches.append(header + _CRC.pack(zlib.crc32(deflated, zlib.crc32(header))) + deflated)
    return batches


def label_of(batch: bytes) -> Label:
    """Cheap, so that a copy is known for one before it is decoded. Raises BadBatch."""
    if len(batch) < _HEADER.size + _CRC.size or not batch.startswith(_MAGIC):
        raise BadBatch
    _, version, run, serial = _HEADER.unpack_from(batch)
    if version != VERSION:
        raise BadBatch("batch_version")
    return Label(run, serial)


def decode(batch: bytes) -> list[Observation]:
    """All of it, or BadBatch."""
    label_of(batch)
    header, deflated = batch[: _HEADER.size], batch[_HEADER.size + _CRC.size :]
    if _CRC.unpack_from(batch, _HEADER.size) != (zlib.crc32(deflated, zlib.crc32(header)),):
        raise BadBatch
    inflater = zlib.decompressobj()
    try:
        body = inflater.decompress(deflated, MAX_BODY_BYTES + 1)
        if not inflater.eof or inflater.unused_data:
            raise BadBatch
        return _read_body(body)
    except (zlib.error, struct.error, ValueError):
        raise BadBatch from None


def _bodies(ordered: Sequence[Observation]) -> Iterator[bytes]:
    body = _write_body(ordered)
    if len(body) <= MAX_BODY_BYTES or len(ordered) == 1:
        yield body
    else:
        yield from _bodies(ordered[: len(ordered) // 2])
        yield from _bodies(ordered[len(ordered) // 2 :])


def _write_body(ordered: Sequence[Observation]) -> bytes:
    entries: tuple[list[tuple[object, ...]], ...] = ([], [], [], [], [])
    picks, verdicts, update, peaks, status = entries
    rows = []
    for each in ordered:
        if isinstance(each, ChannelStatus):  # rounded inwards: it never claims to have watched for longer than it did
            status.append((-(-each.since_ns // _MS_NS), each.until_ns // _MS_NS, each.noise_cm_s2))
        elif isinstance(each, Peaks):
            peaks.append((each.first_frame, len(each.rows)))
            rows.append(each.rows)
        elif isinstance(each, PWindowUpdate):
            update.append((each.onset_ns, each.first_step, len(each.rows)))
            rows.append(each.rows)
        elif isinstance(each, PickVerdict):
            verdicts.append((each.onset_ns, each.glitch))
        else:
            picks.append((each.onset_ns, each.sigma_s, each.noise_cm_s2, each.noise))
    names = "".join([f"{each.channel_id}\n" for each in ordered]).encode()
    parts = [_COUNTS.pack(*map(len, entries), len(names)), names]
    for entry, layout in zip(entries, _TABLES, strict=True):
        # Byte by byte across the entries, which puts like beside like for the compressor.
        parts.append(np.array(entry, layout).view(np.uint8).reshape(-1, layout.itemsize).T.tobytes())
    return b"".join(parts + [each.astype("<f4", copy=False).tobytes() for each in rows])


def _read_body(body: bytes) -> list[Observation]:
    *counts, name_bytes = _COUNTS.unpack_from(body)
    offset, tables = _COUNTS.size + name_bytes, []
    channel_ids = body[_COUNTS.size : offset].decode().split("\n")[:-1]
    for count, layout in zip(counts, _TABLES, strict=True):
        shuffled = np.frombuffer(body, np.uint8, count * layout.itemsize, offset).reshape(layout.itemsize, count)
        tables.append(_checked(np.frombuffer(shuffled.T.tobytes(), layout)) if count else [])
        offset += shuffled.size
    if len(channel_ids) != sum(counts):
        raise BadBatch
    picks, verdicts, update, peaks, status = tables
    # A copy: the kernels are compiled for arrays that are aligned and writable.
    values, names = np.frombuffer(body, "<f4", offset=offset).astype(np.float32), iter(channel_ids)

    def take_rows(count: int, columns: int) -> Samples:
        nonlocal values
        rows, values = values[: count * columns].reshape(count, columns), values[count * columns :]
        return rows

    found: list[Observation] = [Pick(next(names), at, sigma, rms, tuple(n.tolist())) for at, sigma, rms, n in picks]
    found += [PickVerdict(next(names), onset_ns, bool(glitch)) for onset_ns, glitch in verdicts]
    found += [PWindowUpdate(next(names), at, step, take_rows(count, P_WINDOW_COLUMNS)) for at, step, count in update]
    found += [Peaks(next(names), frame, take_rows(count, PEAK_COLUMNS)) for frame, count in peaks]
    found += [ChannelStatus(next(names), since * _MS_NS, until * _MS_NS, noise) for since, until, noise in status]
    if len(values) or any(step + count > len(WINDOWS_S) for _, step, count in update):
        raise BadBatch
    return found


def _checked(table: NDArray[np.void]) -> list[Any]:
    for field in table.dtype.names or ():
        column = table[field]
        if unit_ns := _UNITS_NS.get(field):
            if not EARLIEST_NS <= int(column.min()) * unit_ns <= int(column.max()) * unit_ns <= LATEST_NS:
                raise BadBatch
        elif field in ("sigma_s", "noise_cm_s2") and not (column >= 0).all():  # false for NaN
            raise BadBatch
    return list(table.tolist())
