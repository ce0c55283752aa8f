import json
import re
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from eewd.cli import replay_progress
from eewd.cli.main import main
from eewd.config.load import recording_config
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.ingest.waveforms.miniseed import encode_miniseed
from eewd.offline.stretches import Stretch
from tests.support.processes import json_lines
from tests.support.records import DEMO, ORIGIN_NS

YEAR_NS = 365 * 86_400 * SECOND_NS
CONFIG = ("--config", DEMO / "eewd.toml")


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def record_in(report):
    return json.loads(re.search('type="application/json">(.*?)</script>', report.read_text())[1])


def test_stray_records_stretch_neither_the_banner_nor_the_report(tmp_path):
    folder, report = shutil.copytree(DEMO, tmp_path / "recording"), tmp_path / "report.html"
    strays = [Packet("CI.CCC..HNZ", ORIGIN_NS + years * YEAR_NS, 100, np.ones(99, np.float32)) for years in (-40, 192)]
    (folder / "waveforms" / "stray.mseed").write_bytes(b"".join(encode_miniseed(stray)[0] for stray in strays))
    result = invoke("replay", folder, *CONFIG, "--report", report)
    assert "Replaying 50 s of 3 stations, from 2019-07-06T03:19:37" in result.stdout
    assert max(abs(tick_s - ORIGIN_NS / SECOND_NS) for tick_s in record_in(report)["ticks_s"]) < 600


def test_a_damaged_catalogue_costs_the_report_only_its_answer(tmp_path, caplog):
    folder, report = shutil.copytree(DEMO, tmp_path / "recording"), tmp_path / "report.html"
    (folder / "event.json").write_text("{")
    assert invoke("replay", folder, *CONFIG, "--report", report).exit_code == 0
    assert "not valid JSON" in caplog.text
    assert record_in(report)["events"]


def test_onsite_alerts_are_printed_in_order_and_published(tmp_path, broker, client):
    config = tmp_path / "eewd.toml"
    config.write_text(f"min_stations = 3\n[mqtt]\nport = {broker.port}\n")
    printed = json_lines(invoke("replay", DEMO, "--config", config, "--json", "--publish").stdout)
    client.catch_up()
    assert client.on("eewd-replay/onsite/") == [message for message in printed if message["type"] == "onsite"] != []
    assert printed == sorted(printed, key=lambda message: message["data_time"])


def test_the_shipped_recording_replays_and_evaluates_without_flags():
    assert re.search(r"km \w+ of Ridgecrest, US.*ALERT final", invoke("replay", DEMO).stdout, re.DOTALL)
    (row,) = json.loads(invoke("evaluate", DEMO, "--json").stdout)["rows"]
    assert (row["magnitude"], row["found"]) == (7.1, True)


def test_a_recordings_own_config_gives_no_address_and_yields_to_the_users(tmp_path):
    folder = shutil.copytree(DEMO, tmp_path / "recording")
    (folder / "eewd.toml").write_text('min_stations = 3\ntopic_prefix = "theirs"\n[mqtt]\nport = 1\n[http]\nport = 2\n')
    assert recording_config(folder).model_dump(exclude_unset=True) == {"min_stations": 3}
    (tmp_path / "mine.toml").write_text("")
    assert "Events: 0" in invoke("replay", folder, "--config", tmp_path / "mine.toml").stdout


def test_the_demo_writes_a_report_with_sites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert invoke("demo", "--report").exit_code == 0
    record = record_in(tmp_path / "eewd-demo.html")
    assert record["scene"]["caption"]["catalogue"][0]["magnitude"] == 7.1
    assert record["events"][0]["messages"][-1]["shaking"]["sites"][0]["name"] == "Ridgecrest"


def test_the_demo_says_that_a_scenario_is_synthetic():
    output = invoke("demo", "Lushan-like").stdout
    assert output.startswith("SYNTHETIC")
    assert "ALERT final" in output


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("replay", DEMO, "--report", "no/such/folder/a.html"), "cannot be written"),
        (("replay", DEMO, "--report", "stations.xml"), "must end in .html"),
        (("replay", DEMO, "--live", "--speed", 2), "real time"),
        (("demo", "--live", "--json"), "Leave out --json"),
        (("demo", "--live", "--report"), "Leave out --report"),
        (("demo", "--report", "notes.txt"), "must end in .html"),
        (("demo", "wenchuan"), "wenchuan-like"),
    ],
)
def test_a_bad_option_is_refused_before_any_work(arguments, cause):
    result = invoke(*arguments)
    assert result.exit_code
    assert cause in result.stderr
    assert not result.stdout


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_counts_recorded_time_and_only_on_a_terminal(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(replay_progress, "_FIRST_AFTER_S", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: is_terminal)
    stretches = [Stretch(0, 60 * SECOND_NS), Stretch(YEAR_NS, YEAR_NS + 40 * SECOND_NS)]
    replay_progress.ReplayProgress(stretches).show(YEAR_NS + 10 * SECOND_NS)
    assert capsys.readouterr() == ("", "Replayed 70 of 100 s\r" if is_terminal else "")
