import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner

from eewd.cli.commands.recorded import calibrate, evaluate
from eewd.core.errors import InputError
from eewd.core.settings import EngineSettings
from eewd.offline.accuracy import calibration
from eewd.offline.accuracy.trial import open_catalogued, run_trial
from eewd.profiles.load import load_profile

GLOBAL = load_profile("global", Path())


def invoke(command, *arguments):
    return CliRunner().invoke(command.command, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def guerrero(shared):
    return sorted(shared.glob("recordings/*guerrero*"))


@pytest.fixture(scope="module")
def events(guerrero):
    return calibration.calibration_events(
        [run_trial(each, EngineSettings(), GLOBAL) for each in open_catalogued(guerrero, None)]
    )


def test_evaluate_scores_against_any_catalogue(shared, tmp_path):
    folder, catalogue = shared / "recordings/2019-pleasant-hill-m4.5", tmp_path / "catalogue.csv"
    catalogue.write_text(
        "time,latitude,longitude,depth,mag\n"
        "2019-10-15T05:33:42.81Z,38.138,-122.057,14,3.46\n"  # 0.2° north, and one unit lower
        "2019-10-15T05:35:30Z,37.9,-122.0,10,2\n"
        "2001-01-01T00:00:00Z,37.9,-122.0,10,6\n"
    )
    (true,) = json.loads(invoke(evaluate, folder, "--json", "--plot", tmp_path / "errors.png").stdout)["rows"]
    moved = json.loads(invoke(evaluate, folder, "--json", "--catalogue", catalogue).stdout)
    assert true["epicentre_error_km"] < 5
    assert moved["rows"][0]["epicentre_error_km"] == pytest.approx(22, abs=5)
    assert moved["rows"][0]["final_magnitude_error"] == pytest.approx(true["final_magnitude_error"] + 1)
    assert (moved["summary"]["earthquakes"], moved["summary"]["missed"]) == (2, 1)
    assert (tmp_path / "errors.png").read_bytes().startswith(b"\x89PNG")


def test_an_alert_that_the_catalogue_lacks_is_extra(guerrero, tmp_path):
    (tmp_path / "other.csv").write_text("time,latitude,longitude\n2001-01-01T00:00:00Z,17,-100\n")
    printed = invoke(evaluate, guerrero[0], "--catalogue", tmp_path / "other.csv").stdout
    assert next(line for line in printed.splitlines() if line.startswith("extra alerts")).split()[-1] == "1"


def test_calibration_learns_a_regions_offset_from_the_other_earthquakes(events):
    """As if the region's catalogue gave one unit more."""
    raised = [replace(each, example=replace(each.example, magnitude=each.example.magnitude + 1)) for each in events]
    rows = [calibration.hold_out(each, raised, GLOBAL) for each in raised]
    assert sum(abs(row.final_error_after) for row in rows) < 0.5 * sum(abs(row.final_error_before) for row in rows)


def test_an_earthquake_left_out_has_no_say_in_its_own_profile(events):
    wrong = replace(events[0], example=replace(events[0].example, magnitude=9.0))
    assert calibration.hold_out(events[0], [wrong, *events[1:]], GLOBAL) == calibration.hold_out(
        events[0], events, GLOBAL
    )


def test_calibrate_writes_a_profile_that_loads_and_keeps_an_old_one(guerrero, tmp_path):
    out = tmp_path / "region.toml"
    assert len(json.loads(invoke(calibrate, *guerrero[:3], "--out", out, "--json").stdout)["rows"]) == 3
    profile = load_profile(out.name, tmp_path)
    assert profile.station_terms
    assert profile.amplitudes != GLOBAL.amplitudes
    with pytest.raises(InputError, match="exists already"):
        invoke(calibrate, *guerrero, "--out", out)


def test_too_little_to_go_on_is_explained(guerrero, tmp_path):
    with pytest.raises(InputError, match="at least 2 earthquakes"):
        invoke(calibrate, guerrero[0], "--out", tmp_path / "region.toml")
    shutil.copytree(guerrero[0], tmp_path / "bare", ignore=shutil.ignore_patterns("event.json"))
    with pytest.raises(InputError, match="has no catalogue"):
        invoke(evaluate, tmp_path / "bare")
