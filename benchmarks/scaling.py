"""A replay of noise from files, then with ten times the stations, and with ten times the duration."""

import multiprocessing
import re
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean

from benchmarks.rig.engine_under_test import warm_engine
from benchmarks.rig.figures import Figure, show
from benchmarks.rig.quiet_network import network, quiet_seconds, write_stations
from eewd.offline.replay import open_recording, replay

STATION_COUNT = 40
SECONDS = 150  # longer than the ring buffers
ROUNDS = 3  # a shared machine changes speed from one run to the next


def _write_recording(folder: Path, station_count: int, seconds: int) -> Path:
    """One file a channel, as archives keep them."""
    inventory = network(station_count)
    (folder / "waveforms").mkdir(parents=True)
    write_stations(inventory, folder)
    by_channel = zip(*(records for _, records in quiet_seconds(inventory, seconds)), strict=True)
    for channel, records in zip(inventory.channels, by_channel, strict=True):
        (folder / "waveforms" / f"{channel.channel_id}.mseed").write_bytes(b"".join(records))
    return folder


def _replay(folder: Path) -> tuple[float, float]:
    """CPU seconds without the start-up, which would flatter the ratios, and the process's peak memory in MB."""
    warm_engine(network(4))
    began_s = time.process_time()
    recording = open_recording(folder)
    for _ in replay(recording, warm_engine(recording.inventory), 1.0):
        pass
    (peak_kib,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return time.process_time() - began_s, int(peak_kib) * 1024 / 1e6


def measure() -> Iterator[Figure]:
    fresh_processes = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as name, fresh_processes:
        base = _write_recording(Path(name, "base"), STATION_COUNT, SECONDS)
        wide = _write_recording(Path(name, "wide"), 10 * STATION_COUNT, SECONDS)
        long = _write_recording(Path(name, "long"), STATION_COUNT, 10 * SECONDS)
        runs = list(fresh_processes.map(_replay, [base, wide, base, long] * ROUNDS + [base]))
    base_s, base_mb = map(mean, zip(*runs[::2], strict=True))
    wide_s, wide_mb = map(mean, zip(*runs[1::4], strict=True))
    long_s, long_mb = map(mean, zip(*runs[3::4], strict=True))
    yield Figure(f"{STATION_COUNT} stations for {SECONDS} s", base_s, "s")
    yield Figure("ten times the stations", wide_s / base_s, "times", at_most=12)
    yield Figure("ten times the duration", long_s / base_s, "times", at_most=12)
    yield Figure("peak memory", base_mb, "MB")
    yield Figure("peak memory with ten times the duration", long_mb / base_mb, "times", at_most=1.02)
    yield Figure("memory for each further channel", 1e3 * (wide_mb - base_mb) / (27 * STATION_COUNT), "kB", at_most=100)


if __name__ == "__main__":
    show(measure())
