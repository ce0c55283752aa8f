"""The test files in ObsPy's wheel, read by both. `python -m tests.ingest.obspy_files` gives the counts."""

import logging
import math
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import obspy
from obspy.core.util.base import ENTRY_POINTS, buffered_load_entry_point

from eewd.core.errors import InputError
from eewd.core.packet import MAX_RATE_HZ, MIN_RATE_HZ
from eewd.ingest.metadata.codes import is_seismic, is_slow, join_codes
from eewd.ingest.metadata.load import load_metadata
from eewd.ingest.metadata.units import parse_ground_units
from eewd.ingest.waveforms.folder import WaveformFolder

CODES = ("network", "station", "location", "channel")
ROOT = Path(obspy.__file__).parent
FILES = sorted(path for path in ROOT.glob("**/tests/data/**/*") if path.is_file() and path.stat().st_size)
TOLD = {"QFILE-TEST-SUN.QHD": {"byteorder": ">"}}  # what ObsPy's own tests tell it


def _read(path, group, reader):
    """What ObsPy makes of the file, or None. A pickle is code, and is never opened."""
    for name, entry in ENTRY_POINTS[group].items():
        try:
            if name != "PICKLE" and buffered_load_entry_point(
                entry.dist.name, f"obspy.plugin.{group}.{name}", "isFormat"
            )(str(path)):
                return reader(str(path), format=name, **TOLD.get(path.name, {}))
        except Exception:
            continue
    return None


def _seismic(codes, rate_hz):
    channel_id = join_codes(*codes)
    wanted = channel_id and len(codes[3]) == 3 and is_seismic(channel_id)
    return (
        channel_id
        if wanted and (MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ if rate_hz else not is_slow(channel_id))
        else None
    )


def compare_metadata(path, cache=None):
    """None if it is no metadata. Else the verdict on the file, and that on each seismic channel with a sensitivity."""
    if (theirs := _read(path, "inventory", obspy.read_inventory)) is None:
        return None
    epochs = [
        (channel_id, channel)
        for network in theirs
        for station in network
        for channel in station
        if (
            channel_id := _seismic(
                (network.code, station.code, channel.location_code, channel.code), channel.sample_rate
            )
        )
        and channel.response
        and (sensitivity := channel.response.instrument_sensitivity)
        and sensitivity.value
        and parse_ground_units(sensitivity.input_units or "")
    ]
    if not epochs:
        return "no seismic channel", []
    with tempfile.NamedTemporaryFile("w") as other:  # a file may hold horizontals alone, and RESP has no positions
        other.write("network,station,channel,latitude,longitude,sensitivity,units\nZZ,OTHER,HNZ,1,1,1,g\n")
        other.flush()
        try:
            ours = load_metadata([path, Path(other.name)], cache=cache).inventory
        except InputError as error:
            return "refused", [str(error)]
    verdicts = [_compare_channel(ours, *epoch) for epoch in epochs]
    kinds = {verdict.partition(":")[0] for verdict in verdicts}
    return next(kind for kind in ("different", "left out", "repaired", "same") if kind in kinds), verdicts


def _compare_channel(inventory, channel_id, theirs):
    start_ns = theirs.start_date.ns if theirs.start_date else None
    epochs = [
        each for each in inventory.channels if each.channel_id == channel_id and start_ns in (None, each.start_ns)
    ]
    doubts = [each for each in inventory.doubts if each.subject == channel_id and start_ns in (None, each.start_ns)]
    if not epochs:
        return f"left out: {doubts[0].reason}" if doubts else f"different: {channel_id} is missing"
    ours, sensitivity = epochs[0], theirs.response.instrument_sensitivity
    order, size = parse_ground_units(sensitivity.input_units)
    hz = sensitivity.frequency or max(1.0, 3 * ours.low_corner_hz)
    s = 1j * math.tau * hz
    shape = np.prod([s - zero for zero in ours.zeros_rad_s]) / np.prod([s - pole for pole in ours.poles_rad_s])
    gain = ours.counts_per_si * abs(shape * s ** ((1 if ours.motion == "velocity" else 2) - order)) * size
    gains = [abs(sensitivity.value), *_evalresp(theirs.response, hz)]
    same_place = np.allclose((ours.latitude, ours.longitude), (theirs.latitude, theirs.longitude))
    if same_place and any(math.isclose(gain, each, rel_tol=0.06) for each in gains):
        return "same"
    repairs = [each.reason for each in doubts if each.outcome == "repaired" and "elevation" not in each.fault]
    return f"repaired: {repairs[0]}" if repairs else f"different: {channel_id} has {gain:.4g}, not {gains}"


def _evalresp(response, hz):
    try:
        return abs(response.get_evalresp_response_for_frequencies([hz], "DEF", hide_sensitivity_mismatch_warning=True))
    except Exception:
        return []


def compare_waveforms(path):
    """None if it holds no waveforms. Else the verdict on the file, and that on each seismic trace."""
    if (theirs := _read(path, "waveform", obspy.read)) is None:
        return None
    traces = [
        (channel_id, trace)
        for trace in theirs
        if trace.stats.npts
        and trace.stats.sampling_rate
        and trace.data.dtype.kind in "iuf"
        and (channel_id := _seismic([trace.stats[key] for key in CODES], trace.stats.sampling_rate))
    ]
    if not traces:
        return "no seismic channel", []
    with tempfile.TemporaryDirectory() as folder:
        parts = {".QHD": f"{path.stem}.Q*", ".wfdisc": "*.w*"}.get(path.suffix)  # their samples are in other files
        for each in {path, *(each for each in path.parent.glob(parts or "none") if each.suffix != path.suffix)}:
            (Path(folder) / each.name).symlink_to(each)
        try:
            packets = [packet for _, batch in WaveformFolder(Path(folder)).batches(1e6) for packet in batch]
        except InputError as error:
            return "refused", [str(error)]
    verdicts = [_compare_trace([p for p in packets if p.channel_id == name], trace, traces) for name, trace in traces]
    return "same" if set(verdicts) == {"same"} else "different", verdicts


def _compare_trace(packets, trace, traces):
    """Sample for sample, to half a sample in time. Where ObsPy has two traces for one time, either will do."""
    stats, ours = trace.stats, np.full(len(trace.data), np.nan, np.float32)
    for packet in packets:
        first = round((packet.start_ns - stats.starttime.ns) * stats.sampling_rate / 1e9)
        piece = packet.counts[max(-first, 0) : max(len(ours) - first, 0)]
        ours[max(first, 0) :][: len(piece)] = piece
    agree = (ours == trace.data.astype(np.float32)) | ~np.isfinite(trace.data)
    for _, other in traces:
        if other is not trace and other.id == trace.id:
            first = round((other.stats.starttime - stats.starttime) * stats.sampling_rate)
            agree[max(first, 0) : max(first + other.stats.npts, 0)] = True
    return "same" if agree.all() else f"different: {trace.id}, {np.count_nonzero(~agree)} of {len(agree)} samples"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    for kind, compare in (("metadata", compare_metadata), ("waveforms", compare_waveforms)):
        files, parts = Counter(), Counter()
        for path in FILES:
            if result := compare(path):
                files[result[0]] += 1
                parts.update(verdict.partition(":")[0] for verdict in result[1] if result[0] != "refused")
                for verdict in [verdict for verdict in result[1] if verdict != "same"][:3]:
                    sys.stdout.write(f"{path.relative_to(ROOT)}: {verdict}\n")
        sys.stdout.write(f"{kind}: {files.total()} files, {dict(files)}; channels {dict(parts)}\n")
