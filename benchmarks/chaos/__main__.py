import sys

from benchmarks.chaos import data_time, live
from benchmarks.rig.figures import show

PARTS = {"data-time": data_time.measure, "live": live.measure}

for name in sys.argv[1:2] or PARTS:
    sys.stdout.write(f"{name}\n")
    show(PARTS[name](*map(int, sys.argv[2:])))
