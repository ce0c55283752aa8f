import sys

from benchmarks.rig.figures import show
from benchmarks.soak import measure

show(measure(*map(float, sys.argv[1:2])))
