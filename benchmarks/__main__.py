"""Every benchmark in turn, each in a process of its own."""

import os
import platform
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.rig.figures import Figure, show

PARTS = {
    "restart": "Restart with 3,000 channels",  # first, as it compiles the kernels if they are not cached
    "packet_cost": "CPU time for each 100-sample packet",
    "live_input": "Live SeedLink input on one core",
    "latency": "Packet to subscriber with 3,000 channels live",
    "great_earthquake": "The network stage in an M7.5",
    "wire_cost": "One station for one second, between the stages",
    "scaling": "Replay of files",
}


def _cpu_ticks() -> list[int]:
    """Each use of the cores so far. The last is the time stolen."""
    return [int(count) for count in Path("/proc/stat").read_text().split()[1:9]]


def main() -> int:
    began_s, failures = time.monotonic(), 0
    sys.stdout.write(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    for module, title in PARTS.items():
        sys.stdout.write(f"\n{title} (load average {os.getloadavg()[0]:.1f})\n")
        sys.stdout.flush()
        before = _cpu_ticks()
        failures += subprocess.call([sys.executable, "-m", f"benchmarks.{module}"]) != 0
        ticks = [now - then for now, then in zip(_cpu_ticks(), before, strict=True)]
        show([Figure("of the cores' time, taken by other virtual machines", 100 * ticks[-1] / sum(ticks), "%")])
    sys.stdout.write(f"\nIt took {(time.monotonic() - began_s) / 60:.1f} minutes.\n")
    return failures


sys.exit(main())
