"""The figures of docs/prediction.md: python -m tests.shaking.figures RECORDINGS"""

import json
import sys
from itertools import chain
from pathlib import Path
from unittest.mock import patch

import numpy as np

from eewd.core.settings import EngineSettings
from eewd.engine import Engine
from eewd.offline.accuracy.intensity import IntensityScore, observe, score_intensity
from eewd.offline.replay import open_recording, replay
from eewd.profiles.load import load_profile
from eewd.shaking import prediction

VS30_CHOICES_M_S = range(300, 801, 50)


def say(*words):
    sys.stdout.write(" ".join(map(str, words)) + "\n")


def report(name, score):
    errors = (score.mean_error, score.first_alert_mean_error)
    cells = [len(score.rows), *("-" if each is None else f"{each:.2f}" for each in errors)]
    cells += [f"{np.mean([row.final - row.observed for row in score.rows]):+.2f}"]
    cells += [f"{np.mean([row.in_range for row in score.rows]):.0%}"]
    cells += ["-" if score.median_warning_s is None else f"{score.median_warning_s:.1f}"]
    say("|", " | ".join(map(str, [name, *cells])), "|")


def errors_by_vs30(final, seen):
    rows = []
    for vs30_m_s in VS30_CHOICES_M_S:
        with patch.object(prediction, "VS30_M_S", vs30_m_s):
            sites = prediction.at_sites(final, [each.site for each in seen], "mmi")
        rows.append([abs(site.intensity.value - each.intensity) for site, each in zip(sites, seen, strict=True)])
    return np.array(rows)


def others(items, left_out):
    return [item for index, item in enumerate(items) if index != left_out]


def main(root):
    rows, errors = [], []
    for folder in sorted(root.iterdir()):
        truth, recording = json.loads((folder / "event.json").read_text("utf-8")), open_recording(folder)
        if truth["group"] in ("sequence", "quiet"):  # a sequence's main shock is another recording
            continue
        engine = Engine(recording.inventory, EngineSettings(), load_profile("global", root), "replay")
        messages = list(chain(*replay(recording, engine, 1.0)))
        if (score := score_intensity(recording, messages)).rows:
            report(folder.name, score)
            final = max((each for each in messages if each.status == "final"), key=lambda each: each.magnitude.value)
            seen = observe(recording, final.origin, final.magnitude.value, "mmi")
            rows += score.rows
            errors.append(errors_by_vs30(final, seen))
    report("all stations", IntensityScore(tuple(rows)))
    held_out = [each[np.hstack(others(errors, n)).mean(axis=1).argmin()] for n, each in enumerate(errors)]
    by_event = np.mean([each.mean() for each in held_out])
    say(f"Vs30 chosen without the earthquake: {np.hstack(held_out).mean():.2f} by station, {by_event:.2f} by event")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
