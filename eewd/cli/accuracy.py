"""Run `eewd evaluate` and `eewd calibrate`, and print their tables."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from statistics import fmean
from typing import TypeVar

import click

from eewd.cli.recording_options import progress_bar
from eewd.config.load import recording_config
from eewd.config.model import Config
from eewd.core.errors import InputError
from eewd.offline.accuracy import calibration
from eewd.offline.accuracy.plots import plot_errors
from eewd.offline.accuracy.scores import score, summarise
from eewd.offline.accuracy.sites import site_outcomes, summarise_sites
from eewd.offline.accuracy.trial import Trial, open_catalogued, run_trial
from eewd.profiles.write import to_toml

Item = TypeVar("Item")
Cells = Mapping[str, object]

_FIRST_COLUMNS = {"recording": "recording", "time": "origin time", "magnitude": "M"}
_EVALUATION_COLUMNS = _FIRST_COLUMNS | {
    "found": "found",
    "first_alert_s": "alert s",
    "epicentre_error_km": "off km",
    "early_magnitude_error": "early ΔM",
    "final_magnitude_error": "final ΔM",
    "worst_overestimate": "top ΔM",
    "sigma": "sigma",
    "length_ratio": "length ×",
    "basis": "basis",
    "intensity_error": "ΔI",
    "median_warning_s": "warning s",
}
_ERROR_KEYS = [f"{when}_error_{which}" for when in ("early", "final") for which in ("before", "after")]


def evaluate(
    folders: Sequence[Path], catalogue: Path | None, config: Config | None, plot: Path | None, as_json: bool
) -> None:
    """Without a config, each recording has its own."""
    if plot:
        _check_writable(plot)
        if plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"{plot} is no kind of picture that eewd draws: end its name in .png, .svg or .pdf.")
    trials = _trials(folders, catalogue, config)
    rows = [row for trial in _progress(trials, "Scoring") for row in score(trial)]
    extra_alerts = sum(each.messages[-1].alert for trial in trials for each in trial.unmatched)
    sites = []
    for trial in _progress(trials, "Leaving stations out"):
        own = config or recording_config(trial.subject.folder)
        sites += site_outcomes(trial.subject, own, own.load_profile())
    summary = summarise(rows, extra_alerts) | summarise_sites(sites)
    _print([asdict(row) for row in rows], summary, _EVALUATION_COLUMNS, as_json, sites=[asdict(each) for each in sites])
    if not as_json:
        click.echo("\nAn alert's seconds count from the catalogue's origin time.")
    if plot:
        plot_errors(trials, plot)


def calibrate(folders: Sequence[Path], catalogue: Path | None, config: Config, out: Path, as_json: bool) -> None:
    _check_writable(out)
    if out.exists():
        raise InputError(f"{out} exists already, and may be in use: remove it, or give --out another name.")
    base, events = config.load_profile(), calibration.calibration_events(_trials(folders, catalogue, config))
    rows = [asdict(calibration.hold_out(event, events, base)) for event in _progress(events, "Leaving each out")]
    summary = {f"mean_{key}": fmean(abs(row[key]) for row in rows) for key in _ERROR_KEYS}
    gain = summary["mean_final_error_before"] - summary["mean_final_error_after"]
    out.write_text(to_toml(calibration.fit(events, base)), encoding="utf-8")
    columns = _FIRST_COLUMNS | {key: key.replace("_error_", " ΔM ") for key in _ERROR_KEYS}
    _print(rows, summary | {"leave_one_out_gain": gain}, columns, as_json)
    advice = f"Use it with `profile = {json.dumps(str(out), ensure_ascii=False)}` in the config."
    click.echo(
        f"Wrote {out}. {advice if gain > 0 else 'It gains nothing on earthquakes left out: keep the present profile.'}",
        err=True,
    )


def _trials(folders: Sequence[Path], catalogue: Path | None, config: Config | None) -> list[Trial]:
    subjects = open_catalogued(folders, catalogue)
    configs = [config or recording_config(subject.folder) for subject in subjects]
    work = [(subject, own, own.load_profile()) for subject, own in zip(subjects, configs, strict=True)]
    return [run_trial(*each) for each in _progress(work, "Replaying")]


def _progress(items: Sequence[Item], doing: str) -> Iterator[Item]:
    with progress_bar(doing) as advance:
        for done, item in enumerate(items):
            advance(done, len(items))
            yield item


def _check_writable(path: Path) -> None:
    if path.is_dir() or not os.access(path.parent, os.W_OK) or not path.parent.is_dir():
        raise InputError(
            f"{path} cannot be written: give a file name in a folder that exists and that you may write to."
        )


def _print(
    rows: Sequence[Cells], summary: Cells, columns: Mapping[str, str], as_json: bool, **details: Sequence[Cells]
) -> None:
    """The details are for JSON alone."""
    if as_json:
        lists = {key: [_rounded(row) for row in each] for key, each in {"rows": rows, **details}.items()}
        click.echo(json.dumps({"schema": 1, **lists, "summary": _rounded(summary)}))
        return
    table = [list(columns.values()), *([_cell(row[key]) for key in columns] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for name, *cells in table:
        click.echo("  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
    click.echo()
    for key, value in summary.items():
        click.echo(f"{key.replace('_', ' '):34}{_cell(value):>6}")


def _rounded(cells: Cells) -> Cells:
    return {
        key: round(value, 3) if isinstance(value, float) else _rounded(value) if isinstance(value, dict) else value
        for key, value in cells.items()
    }


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.2f}"
    return "-" if value is None else "".join(each if each.isprintable() else "?" for each in str(value))
