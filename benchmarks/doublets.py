"""Is a main shock told in time when it comes in the waves of its foreshock?

    python -m benchmarks.doublets RECORDINGS [--gaps 8 20 60] [--scales 0.03 0.3]

Each recording is added to a scaled copy of itself that comes a gap earlier. The doublet passes if
- an alert within 0.5 of the main shock's size comes at most 6 s later than it does without the foreshock,
- the largest event ends within 0.5 of that size, and
- every event is one of the recording's own, in one copy or the other.
The size is the one at which the main shock ends alone. Recordings whose earthquake raises no alert are left out.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path

import click
import numpy as np

from eewd.core.geo import distance_km
from eewd.core.inventory import Inventory
from eewd.core.messages import EventMessage
from eewd.core.packet import Packet, duration_ns
from eewd.core.settings import EngineSettings
from eewd.core.times import SECOND_NS
from eewd.engine import Engine
from eewd.offline.replay import open_recording
from eewd.profiles.load import load_profile

GAPS_S, SCALES = (8.0, 13.0, 20.0, 30.0, 45.0, 60.0), (0.03, 0.1, 0.3)
WITHIN_MAGNITUDE, LATER_S = 0.5, 6.0
SAME_S, SAME_KM = 10.0, 100.0
FADE_IN_S, FADE_OUT_S = 2.0, 5.0

Told = list[list[EventMessage]]  # each event's messages


@dataclass(frozen=True)
class Verdict:
    later_s: float  # than alone; infinite if it is never told
    final_error: float
    phantoms: int

    @property
    def passed(self) -> bool:
        return self.later_s <= LATER_S and abs(self.final_error) <= WITHIN_MAGNITUDE and not self.phantoms


def doublet(trace: Packet, gap_s: float, scale: float) -> Packet:
    motion, lag = trace.counts - trace.counts[:50].mean(), round(gap_s * trace.rate_hz)
    seconds, both = np.arange(len(motion)) / trace.rate_hz, np.zeros(len(motion) + lag, np.float32)
    both[: len(motion)] += scale * motion * np.minimum(seconds[::-1] / FADE_OUT_S, 1)
    both[lag:] += motion * np.minimum(seconds / FADE_IN_S, 1)
    return replace(trace, counts=both)


def judge(alone: Told, both: Told, gap_s: float) -> Verdict:
    main, gap = _largest(alone), timedelta(seconds=gap_s)
    size, began = main[-1].magnitude.value, main[-1].origin.time

    def told(events: Told, after: datetime) -> float:
        alerts = (each for event in events for each in event if each.alert and each.data_time > after)
        near = (each for each in alerts if each.magnitude.value >= size - WITHIN_MAGNITUDE)
        return min(((each.data_time - after).total_seconds() for each in near), default=np.inf)

    real = [(event[-1].origin, event[-1].origin.time + shift) for event in alone for shift in (timedelta(0), gap)]
    phantoms = 0
    for event in sorted(both, key=lambda event: -event[-1].magnitude.value):
        found = event[-1].origin
        fitting = [
            (abs(time - found.time), index)
            for index, (origin, time) in enumerate(real)
            if abs(time - found.time).total_seconds() <= SAME_S
            and distance_km(origin.latitude, origin.longitude, found.latitude, found.longitude) <= SAME_KM
        ]
        if fitting:
            del real[min(fitting)[1]]
        else:
            phantoms += 1
    final_error = _largest(both)[-1].magnitude.value - size if both else -np.inf
    return Verdict(told(both, began + gap) - told([main], began), final_error, phantoms)


def _largest(events: Told) -> list[EventMessage]:
    return max(events, key=lambda event: (event[-1].status == "final", event[-1].magnitude.value))


def read_traces(folder: Path) -> tuple[Inventory, list[Packet]]:
    """One trace a channel, with straight lines across its gaps."""
    recording, packets = open_recording(folder), defaultdict(list)
    for _, batch in recording.waveforms.batches(10):
        for packet in batch:
            packets[packet.channel_id].append(packet)
    traces = []
    for first, *rest in packets.values():
        offsets = [round((each.start_ns - first.start_ns) * first.rate_hz / SECOND_NS) for each in (first, *rest)]
        at = np.concatenate([n + np.arange(len(each.counts)) for n, each in zip(offsets, (first, *rest), strict=True)])
        counts = np.interp(np.arange(at[-1] + 1), at, np.concatenate([each.counts for each in (first, *rest)]))
        traces.append(replace(first, counts=counts.astype(np.float32)))
    return recording.inventory, traces


def tell(inventory: Inventory, traces: Iterable[Packet]) -> Told:
    """In packets of one second."""
    batches, events = defaultdict(list), defaultdict(list)
    for trace in traces:
        seconds = (trace.start_ns + np.arange(len(trace.counts)) * round(SECOND_NS / trace.rate_hz)) // SECOND_NS
        firsts = np.flatnonzero(np.diff(seconds, prepend=0)).tolist()
        for first, stop in zip(firsts, [*firsts[1:], len(seconds)], strict=True):
            start_ns = trace.start_ns + duration_ns(first, trace.rate_hz)
            packet = Packet(trace.channel_id, start_ns, trace.rate_hz, trace.counts[first:stop].copy())
            batches[(int(seconds[first]) + 1) * SECOND_NS].append(packet)
    engine, messages = Engine(inventory, EngineSettings(), load_profile("global", Path()), "replay"), []
    for now_ns in sorted(batches):
        for packet in batches[now_ns]:
            engine.feed(packet, now_ns)
        messages += engine.advance(now_ns)
    for message in messages + engine.finish(max(batches)):
        events[message.event_id].append(message)
    return list(events.values())


def score(folder: Path, grid: Sequence[tuple[float, float]]) -> list[Verdict]:
    inventory, traces = read_traces(folder)
    alone, verdicts = tell(inventory, traces), []
    for gap_s, scale in grid if alone and _largest(alone)[-1].alert else ():
        verdicts.append(verdict := judge(alone, tell(inventory, (doublet(t, gap_s, scale) for t in traces)), gap_s))
        if not verdict.passed:
            click.echo(
                f"  fails at {gap_s:g} s, scale {scale:g}: told {verdict.later_s:.0f} s later, "
                f"ends {verdict.final_error:+.1f} off, {verdict.phantoms} events that do not exist"
            )
    click.echo(f"{folder.name}: {sum(each.passed for each in verdicts)} of {len(verdicts)}")
    return verdicts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", metavar="RECORDINGS", nargs="+", type=Path, help="recordings, or a folder of them")
    parser.add_argument("--gaps", nargs="+", type=float, default=GAPS_S, help="in seconds")
    parser.add_argument("--scales", nargs="+", type=float, default=SCALES, help="of the foreshock's amplitude")
    options = parser.parse_args()
    folders = sorted(path.parent for folder in options.folders for path in folder.glob("**/waveforms"))
    if not folders:
        parser.error("no recording there: a recording is a folder that holds waveforms/ and stations.xml")
    verdicts = [each for folder in folders for each in score(folder, list(product(options.gaps, options.scales)))]
    click.echo(
        f"{sum(each.passed for each in verdicts)} of {len(verdicts)} pass. "
        f"Never told: {sum(each.later_s == np.inf for each in verdicts)}. "
        f"Told over {LATER_S:g} s later: {sum(LATER_S < each.later_s < np.inf for each in verdicts)}. "
        f"Ending at the wrong size: {sum(abs(each.final_error) > WITHIN_MAGNITUDE for each in verdicts)}. "
        f"With an event that does not exist: {sum(each.phantoms > 0 for each in verdicts)}."
    )


if __name__ == "__main__":
    main()
