"""The short-period figures of docs/methods/magnitude.md: python -m tests.station.geophone_figures RECORDING ..."""

import sys
from pathlib import Path

from tests.engine.rig import recorded, run
from tests.station.geophones import SENSORS, case_through


def outcome(case):
    """The final magnitude of the largest event, with + for a lower bound and * for an alert."""
    finals = [message for message in run(case).messages if message.status == "final"]
    if not finals:
        return "-"
    final = max(finals, key=lambda message: message.magnitude.value)
    return f"{final.magnitude.value:.2f}{'+' * final.magnitude.lower_bound}{'*' * final.alert}"


def main(folders):
    for folder in folders:
        case = recorded(folder).between(-25, 60)
        cells = [folder.name, outcome(case), *(outcome(case_through(sensor, case)) for sensor in SENSORS)]
        sys.stdout.write(f"| {' | '.join(cells)} |\n")


if __name__ == "__main__":
    main(map(Path, sys.argv[1:]))
