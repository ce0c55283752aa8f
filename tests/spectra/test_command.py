import csv
import json
import subprocess
import sys
from datetime import timedelta

import pytest
from click.testing import CliRunner

from eewd.cli.main import main
from eewd.core.messages import Magnitude, Origin
from eewd.publish.journal_file import JournalFile
from tests.spectra.synthetic import CENTRE, FIRST_ORIGIN, Source, ring, s_wave, write_recording
from tests.support.messages import event

SITES = ring([15, 25, 35, 45])


def spectra(*arguments):
    return CliRunner().invoke(main, ["spectra", *map(str, arguments)], catch_exceptions=False)


def lines(*arguments):
    result = spectra(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return write_recording(tmp_path_factory.mktemp("one"), Source(5.0, 0.8), SITES, s_wave(), 0, pulse=True)


@pytest.fixture(scope="module")
def state_dir(tmp_path_factory):
    """The journal of a daemon that is still running, with one event at the recording and one cancelled."""
    folder = tmp_path_factory.mktemp("state")
    time = FIRST_ORIGIN + timedelta(seconds=0.5)
    origin = Origin(time=time, latitude=CENTRE[0], longitude=CENTRE[1], depth_km=11, uncertainty_km=2)
    magnitude = Magnitude(value=5.2, sigma=0.3, lower_bound=False, estimates={"lpdt": 5.1})
    journal = JournalFile(folder)
    messages = [
        event("a", 1, "new", origin=origin),
        event("a", 2, "final", origin=origin, magnitude=magnitude),
        event("b", 1, "new", origin=origin),
        event("b", 2, "cancel", origin=origin),
    ]
    journal.write([(message, "published") for message in messages])
    yield folder
    journal.close()


def test_origins_and_real_time_values_from_the_journal(recording, state_dir):
    (line,) = lines(recording, "--journal", state_dir)
    assert (line["time"], line["depth_km"], line["catalogue_magnitude"]) == ("2024-01-01T00:00:00.500Z", 11, None)
    assert (line["realtime_magnitude"], line["realtime_lpdt_magnitude"], line["realtime_length_km"]) == (5.2, 5.1, 31)
    assert line["mw"] == pytest.approx(5.0, abs=0.1)


def test_a_catalogue_is_cut_to_the_recording(recording, state_dir, tmp_path):
    catalogue = tmp_path / "all.csv"
    catalogue.write_text("time,lat,lon,mag\n2024-01-01T00:00:00Z,31,103.5,4.9\n2024-03-01T00:00:00Z,31,103.5,4\n")
    (line,) = lines(recording, "--catalogue", catalogue, "--journal", state_dir)
    assert (line["catalogue_magnitude"], line["realtime_magnitude"]) == (4.9, 5.2)
    assert "depth is taken as 10 km" in line["note"]


def test_tables_and_plots(recording, state_dir, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "=1+1 $\\frac$ [red]"
    (tmp_path / name).symlink_to(recording)
    assert "assumed/assumed" in spectra(name, "--out", "out", "--journal", state_dir).stdout
    written = {path.name: path for path in (tmp_path / "out").iterdir()}
    assert written.keys() == {"events.csv", "events.jsonl", "stress-drop.png", "spectrum-001-20240101T000000.png"}
    (row,) = csv.DictReader(written["events.csv"].read_text("utf-8").splitlines())
    assert row["folder"] == f"'{name}"
    assert float(row["mw"]) == json.loads(written["events.jsonl"].read_text())["mw"]
    assert "is not empty" in spectra(name, "--out", "out").stderr


def test_clipped_records_give_nulls(state_dir, tmp_path):
    write_recording(tmp_path, Source(6, 0.3), SITES, s_wave(), 0, clip=0.02)
    (line,) = lines(tmp_path, "--journal", state_dir)
    assert (line["problem"], line["mw"], line["corner_hz"], line["stress_drop_mpa"]) == ("clipped", None, None, None)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--lg"], "needs the region's Q"),
        (["--q", "nan", "1"], "Q0 must be"),
        (["--q-grid", "q.csv"], "add --lg"),
        (["--model", "absent.json"], "does not exist"),
        (["--model", "m.json", "--reference", "XX.S0"], "holds its own"),
        (["--reference", "XX.S0"], "add earthquakes"),
        (["--journal", __file__], "cannot be read as a journal"),
        (["--out", __file__], "Cannot write"),
    ],
)
def test_mistakes_are_named(recording, arguments, complaint):
    result = spectra(recording, *arguments)
    assert result.exit_code != 0
    assert complaint in result.stderr


def test_a_folder_without_origins(tmp_path):
    (write_recording(tmp_path, Source(5, 1), SITES[:1], s_wave(), 0) / "event.json").unlink()
    assert "has no origins" in spectra(tmp_path).stderr


def test_help_imports_nothing_heavy():
    code = "import sys, eewd.cli.commands.recorded.spectra; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_real_records(shared):
    sargans, hawaii = lines(shared / "recordings/2013-sargans-m4.1", shared / "recordings/2019-hawaii-m5.3")
    assert sargans["mw"] == pytest.approx(4.1, abs=0.3)
    assert sargans["realtime_magnitude"] is not None
    assert (hawaii["problem"], hawaii["mw"]) == ("clipped", None)
