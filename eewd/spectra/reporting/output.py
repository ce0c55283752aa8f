"""The folder of tables and plots."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from eewd.core.errors import InputError
from eewd.spectra.fitting.model import write_model
from eewd.spectra.reporting import tables
from eewd.spectra.reporting.results import Result
from eewd.spectra.reporting.set_plots import plot_attenuation, plot_sites
from eewd.spectra.reporting.source_plots import plot_spectrum, plot_stress_drops
from eewd.spectra.source import Phase
from eewd.spectra.study import SetTerms, ShowProgress, Study


def prepare_output(folder: Path) -> None:
    """Before the work, and never over earlier results, which would be taken for this run's."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(not entry.name.startswith(".") for entry in folder.iterdir()):
            raise InputError(f"{folder} is not empty: give --out a new or an empty folder.")
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}): give --out another folder.") from None


def write_output(folder: Path, study: Study, results: Sequence[Result], show_progress: ShowProgress) -> None:
    tables.write_events(results, folder / "events.csv")
    (folder / "events.jsonl").write_text("".join(f"{result.to_json()}\n" for result in results), "utf-8")
    if any(result.stress_drop_mpa for result in results):
        plot_stress_drops(results, folder / "stress-drop.png")
    for number, terms in enumerate(study.sets, 1):
        _write_set(folder / f"set-{number}", terms, study.phase)
    for number, (solution, result) in enumerate(
        zip(study.solutions, show_progress(results, "Plotting"), strict=True), 1
    ):
        if spectrum := solution.estimate.spectrum:
            name = f"spectrum-{number:03}-{result.time[:19].replace('-', '').replace(':', '')}.png"
            plot_spectrum(study.phase, spectrum, result, folder / name)


def _write_set(folder: Path, terms: SetTerms, phase: Phase) -> None:
    folder.mkdir()
    tables.write_sites(terms, phase.frequencies_hz, folder / "sites.csv")
    plot_sites(terms, phase.frequencies_hz, folder / "sites.png")
    if terms.model:
        write_model(terms.model, folder / "model.json")
    if terms.attenuation:
        tables.write_attenuation(terms.attenuation, folder / "attenuation.csv")
        plot_attenuation(terms.attenuation, folder / "attenuation.png")
        if terms.attenuation.decay:
            tables.write_decay(terms.attenuation.decay, folder / "q.csv")
