"""Run `eewd spectra`: every input is read and checked before the long work begins."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import click
from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from eewd.core.messages import EventMessage
from eewd.ingest.metadata.catalogue import Quake, read_catalogue
from eewd.offline.replay import open_recording
from eewd.spectra.fitting.attenuation import ACTIVE_CRUST, Quality
from eewd.spectra.fitting.model import read_model
from eewd.spectra.fitting.q_map import read_q_grid, uniform_q
from eewd.spectra.gather import gather, origins
from eewd.spectra.lg_study import study_lg
from eewd.spectra.measuring.records import RecordedEarthquake
from eewd.spectra.reporting import realtime
from eewd.spectra.reporting.output import prepare_output, write_output
from eewd.spectra.reporting.results import result_of
from eewd.spectra.reporting.summary import summary
from eewd.spectra.s_study import study_s, study_with_model
from eewd.spectra.source import LG, Phase, S
from eewd.spectra.study import Item, ShowProgress, Study

Method = tuple[Phase, Callable[[Sequence[RecordedEarthquake], ShowProgress], Study]]

_SILENT_S = 5.0


def choose_method(
    lg: bool, q: tuple[float, float] | None, q_grid: Path | None, model: Path | None, reference: str | None
) -> Method:
    quality = Quality(*q) if q else ACTIVE_CRUST
    if lg:
        return LG, partial(study_lg, q_map=read_q_grid(q_grid) if q_grid else uniform_q(quality))
    if model:
        return S, partial(study_with_model, model=read_model(model))
    return S, partial(study_s, quality=quality, reference=reference)


def run_spectra(
    folders: Sequence[Path],
    method: Method,
    *,
    catalogue: Path | None,
    journal: Path | None,
    out: Path | None,
    as_json: bool,
) -> None:
    (phase, study_of), show_progress = method, _ProgressLines()
    journalled = realtime.read_journal(journal) if journal else None
    listed: list[Quake] | None = None
    if catalogue:
        listed = read_catalogue(catalogue)
    elif journalled is not None:
        listed = [realtime.as_quake(message) for message in journalled]
    distinct = {folder.resolve(): folder for folder in folders}.values()
    recordings = {folder: open_recording(folder) for folder in show_progress(list(distinct), "Opening")}
    quakes = {folder: origins(folder, recording, listed) for folder, recording in recordings.items()}
    if out:
        prepare_output(out)

    events = [
        e for folder in recordings for e in gather(folder, recordings[folder], quakes[folder], phase, show_progress)
    ]
    study = study_of(events, show_progress)
    messages: dict[Path, dict[Quake, EventMessage]] = {}
    for folder in show_progress([folder for folder in recordings if quakes[folder]], "Real-time values"):
        said = realtime.replayed(recordings[folder]) if journalled is None else journalled
        messages[folder] = realtime.matched(quakes[folder], said)
    results = [result_of(phase, s, messages[s.event.folder].get(s.event.quake)) for s in study.solutions]
    if journal and not catalogue:  # the engine's own magnitude is no catalogue's
        results = [replace(result, catalogue_magnitude=None) for result in results]

    for line in (result.to_json() for result in results) if as_json else summary(results, study.sets):
        click.echo(line)
    if out:
        write_output(out, study, results, show_progress)
        click.echo(f"Tables and plots are in {out}.", err=True)


class _ProgressLines:
    """A bar on a terminal. Elsewhere, a line whenever the work has been silent for a while."""

    def __init__(self) -> None:
        self._said_s = time.monotonic()

    def __call__(self, items: Sequence[Item], description: str, /) -> Iterator[Item]:
        console = Console(stderr=True)
        if console.is_terminal:
            with Progress(console=console, transient=True, redirect_stdout=False) as progress:
                yield from progress.track(items, description=escape(description))
            return
        for number, item in enumerate(items, 1):
            if time.monotonic() - self._said_s > _SILENT_S:
                click.echo(f"{description}: {number} of {len(items)}", err=True)
                self._said_s = time.monotonic()
            yield item
