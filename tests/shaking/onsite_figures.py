"""The figures of docs/methods/onsite.md: python -m tests.shaking.onsite_figures RECORDINGS"""

import json
import sys
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
from tests.shaking.figures import others, say

from eewd.core.inventory import station_of
from eewd.core.messages import Origin
from eewd.core.observations import PA_CM_S2, Pick, PWindowUpdate, window_steps
from eewd.core.times import SECOND_NS, from_datetime, to_ns
from eewd.offline.accuracy.intensity import observe
from eewd.offline.replay import open_recording
from eewd.shaking.onsite import RANGE_MMI
from eewd.station.stage import StationStage
from tests.engine.rig import cut, new_engine, recorded
from tests.shaking.rig import damaged, onsite_alerts, verticals
from tests.station.geophones import through

GLITCHES = 100


def in_network(inventory, traces):
    engine = new_engine(inventory)
    for now_ns, packets in sorted(cut(traces, 1.0).items()):
        for packet in packets:
            engine.feed(packet, now_ns)
    return engine.take_onsite()


def alone(inventory, traces):
    return onsite_alerts(inventory, chain(*cut(traces, 1.0).values()))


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


def main(root):
    networked, lone, trials, quiet_alerts, random = [], [], [], 0, np.random.default_rng(0)
    by_accelerometer, by_shake = set(), set()
    for folder in sorted(root.iterdir()):
        truth = json.loads((folder / "event.json").read_text("utf-8"))
        if truth["group"] == "sequence":  # its main shock is another recording
            continue
        recording, case = open_recording(folder), recorded(folder)
        channels = {channel.channel_id: channel for channel in case.inventory.channels}
        traces = [trace for trace in case.traces if channels[trace.channel_id].vertical]
        alerts = in_network(case.inventory, traces)
        trials += [] if alerts else glitch_trials(recording, random)
        if truth["group"] == "quiet":
            quiet_alerts += len(alerts)
            continue
        origin = Origin(uncertainty_km=0, **{key: truth[key] for key in ("time", "latitude", "longitude", "depth_km")})
        lone_alerts = alone(case.inventory, traces) if alerts else []
        if seen := observe(recording, origin, truth["magnitude"], "mmi"):
            networked.append(onsite_rows(alerts, seen))
            lone.append(onsite_rows(lone_alerts, seen))
        if lone_alerts and (strong := [each for each in traces if channels[each.channel_id].motion == "acceleration"]):
            stations = {station_of(each.channel_id) for each in strong}
            by_accelerometer |= {(folder, each.station) for each in lone_alerts if each.station in stations}
            by_shake |= {(folder, each.station) for each in alone(*through("Shake", case.inventory, strong))}
    (observed, _, warning_s), lone_warning_s = np.vstack(networked).T, np.vstack(lone)[:, 2]
    for low, high in pairwise((1, 4, 5, 6, 7, 13)):
        chosen = (observed >= low) & (observed < high)
        given_s, lone_count = warning_s[chosen & ~np.isnan(warning_s)], np.isfinite(lone_warning_s[chosen]).sum()
        median = f"{np.median(given_s):.1f}" if len(given_s) else "-"
        say(f"| {low} to {high} | {chosen.sum()} | {len(given_s)} | {lone_count} | {median} |")
    misses = [(each[:, 0] - each[:, 1])[~np.isnan(each[:, 1])] for each in networked]
    ranges = [np.percentile(np.hstack(others(misses, n)), [10, 90]) for n in range(len(misses))]
    held = np.hstack([(each >= low) & (each <= high) for each, (low, high) in zip(misses, ranges, strict=True)])
    say(f"On-site range {RANGE_MMI}; fitted without the earthquake, it holds {held.mean():.0%}")
    say("On-site alerts on quiet recordings:", quiet_alerts)
    both, more = len(by_shake & by_accelerometer), len(by_shake - by_accelerometer)
    say(f"A Shake gives {both} of an accelerometer's {len(by_accelerometer)}, and {more} more")
    true_cm_s2, alerted = np.array(trials).T
    for name, chosen in (("under", true_cm_s2 < 5), ("over", true_cm_s2 >= 5)):
        say(f"Glitches amid motion {name} 5 cm/s²: {alerted[chosen].sum():.0f} of {chosen.sum()} alert")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
