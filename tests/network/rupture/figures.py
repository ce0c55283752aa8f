"""The table of lengths against time in docs/methods/rupture.md: python -m tests.network.rupture.figures RECORDINGS"""

import json
import sys
from collections import defaultdict
from datetime import datetime
from pathlib import Path

import numpy as np

from eewd.network.rupture.rupture import by_scaling, by_shaking
from eewd.network.rupture.scaling import scaled_length_km
from eewd.offline.replay import open_recording, replay
from tests.engine.rig import new_engine

AFTER_FIRST_S = (1, 3, 5, 10, 20, 40, np.inf)
ROWS = ("scaling", "and the LPDT curve", "and the line")


def lengths_km(folder, truth):
    """Of the earthquake's own event, at each time: the length by each of `ROWS`."""
    recording, events = open_recording(folder), defaultdict(list)
    engine = new_engine(recording.inventory)
    for messages in replay(recording, engine, 1.0):
        states = {event.event_id: event for event in engine.network.events}
        for message in messages:
            event = states.get(message.event_id)
            if event and event.footprint and message.data_time > datetime.fromisoformat(truth["time"]):
                size, source = event.size, event.footprint.source
                before = by_scaling(size.magnitude, size.sigma, size.growing), size.extent
                found = [by_shaking(each, source, None, (0, 0))[0].rupture.length_km for each in before]
                events[message.event_id].append((message.data_time.timestamp(), *found, message.rupture.length_km))
    told = np.array(max(events.values(), key=lambda rows: rows[-1][1]))
    return told[told[:, 0].searchsorted(told[0, 0] + np.array(AFTER_FIRST_S), "right") - 1, 1:].T


def main(root):
    errors, large = [], []
    for folder in sorted(root.iterdir()):
        truth = json.loads((folder / "event.json").read_text("utf-8"))
        if truth["group"] in ("dense", "sparse"):
            reference_km = truth["rupture_length_km"] or scaled_length_km(truth["magnitude"])
            errors.append(np.abs(np.log(lengths_km(folder, truth) / reference_km)))
            large.append(truth["magnitude"] >= 6)
    for chosen in (np.array(errors), np.array(errors)[large]):
        for name, factors in zip(ROWS, np.exp(chosen.mean(axis=0)), strict=True):
            sys.stdout.write(f"| {len(chosen)} | {name} | {' | '.join(f'{each:.2f}' for each in factors)} |\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
