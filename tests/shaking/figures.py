"""The figures of docs/prediction.md: python -m tests.shaking.figures RECORDINGS"""

import json
import sys
from itertools import chain, pairwise
from pathlib import Path
from unittest.mock import patch

import numpy as np

from eewd.core.observations import PA_CM_S2, Pick, PWindowUpdate, window_steps
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS, from_datetime, to_ns
from eewd.engine import Engine
from eewd.offline.accuracy.intensity import IntensityScore, observe, score_intensity
from eewd.offline.replay import open_recording, replay
from eewd.profiles.load import load_profile
from eewd.shaking import prediction
from eewd.shaking.onsite import RANGE_MMI
from eewd.station.stage import StationStage
from tests.shaking.rig import damaged, onsite_alerts, verticals

VS30_CHOICES_M_S = range(300, 801, 50)
GLITCHES = 200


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


def onsite_rows(alerts, seen):
    """Observed and predicted intensity, and the warning; NaN without an alert."""
    first = {alert.station: alert for alert in reversed(alerts)}
    return np.array(
        [
            (each.intensity, alert.intensity.value, (each.strong_ns - from_datetime(alert.data_time)) / SECOND_NS)
            if (alert := first.get(each.site.name))
            else (each.intensity, np.nan, np.nan)
            for each in seen
        ]
    )


def glitch_trials(recording, random):
    """For glitches placed around real picks: the true peak acceleration there, and whether it alerted."""
    picks, peaks, channels = [], {}, verticals(recording)
    station = StationStage(recording.inventory)
    for packet in chain(*channels.values()):
        for each in station.feed(packet, packet.end_ns):
            if isinstance(each, Pick):
                picks.append(each)
            elif isinstance(each, PWindowUpdate) and each.first_step < window_steps(10):
                peaks[each.channel_id, each.onset_ns] = each.rows[-1, PA_CM_S2]
    for pick in random.choice(picks, GLITCHES) if picks else ():
        at_ns = pick.onset_ns + to_ns(random.uniform(-2, 4))
        near = [each for each in channels[pick.channel_id] if -20 < (each.start_ns - at_ns) / SECOND_NS < 10]
        if near and not onsite_alerts(recording.inventory, near):
            alerts = onsite_alerts(recording.inventory, damaged(recording.inventory, near, at_ns, random))
            yield peaks.get((pick.channel_id, pick.onset_ns), 0), bool(alerts)


def others(items, left_out):
    return [item for index, item in enumerate(items) if index != left_out]


def main(root):
    rows, errors, onsite, trials, quiet_alerts, random = [], [], [], [], 0, np.random.default_rng(0)
    for folder in sorted(root.iterdir()):
        truth, recording = json.loads((folder / "event.json").read_text("utf-8")), open_recording(folder)
        if truth["group"] == "sequence":  # its main shock is another recording
            continue
        alerts = onsite_alerts(recording.inventory, chain(*verticals(recording).values()))
        if not alerts:
            trials += glitch_trials(recording, random)
        if truth["group"] == "quiet":
            quiet_alerts += len(alerts)
            continue
        engine = Engine(recording.inventory, EngineSettings(), load_profile("global", root), "replay")
        messages = list(chain(*replay(recording, engine, 1.0)))
        if (score := score_intensity(recording, messages)).rows:
            report(folder.name, score)
            final = max((each for each in messages if each.status == "final"), key=lambda each: each.magnitude.value)
            seen = observe(recording, final.origin, final.magnitude.value, "mmi")
            rows += score.rows
            errors.append(errors_by_vs30(final, seen))
            onsite.append(onsite_rows(alerts, seen))
    report("all stations", IntensityScore(tuple(rows)))
    held_out = [each[np.hstack(others(errors, n)).mean(axis=1).argmin()] for n, each in enumerate(errors)]
    by_event = np.mean([each.mean() for each in held_out])
    say(f"Vs30 chosen without the earthquake: {np.hstack(held_out).mean():.2f} by station, {by_event:.2f} by event")
    observed, _, warning_s = np.vstack(onsite).T
    for low, high in pairwise((1, 4, 5, 6, 7, 13)):
        warnings_s = warning_s[(observed >= low) & (observed < high)]
        given_s = warnings_s[~np.isnan(warnings_s)]
        median = f"{np.median(given_s):.1f}" if len(given_s) else "-"
        say(f"| {low} to {high} | {len(warnings_s)} | {len(given_s)} | {median} |")
    misses = [(each[:, 0] - each[:, 1])[~np.isnan(each[:, 1])] for each in onsite]
    ranges = [np.percentile(np.hstack(others(misses, n)), [10, 90]) for n in range(len(misses))]
    held = np.hstack([(each >= low) & (each <= high) for each, (low, high) in zip(misses, ranges, strict=True)])
    say(f"On-site range {RANGE_MMI}; fitted without the earthquake, it holds {held.mean():.0%}")
    say("On-site alerts on quiet recordings:", quiet_alerts)
    true_cm_s2, alerted = np.array(trials).T
    for name, chosen in (("under", true_cm_s2 < 5), ("over", true_cm_s2 >= 5)):
        say(f"Glitches amid motion {name} 5 cm/s²: {alerted[chosen].sum():.0f} of {chosen.sum()} alert")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
