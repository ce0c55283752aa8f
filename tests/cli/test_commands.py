import shutil
import socket
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

from eewd.cli.main import main
from tests.support.processes import EEWD, eewd, json_lines
from tests.support.records import DEMO, EPICENTRE, ROOT, km_between
from tests.support.waiting import free_port

RECORDS_END = "2019-07-06T03:20:27"


def invoke(*arguments):
    """In this process. An exception that would be a traceback fails the test."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def demo_json():
    return eewd("demo", "--json", TZ="UTC").stdout


@pytest.fixture
def recording(tmp_path):
    return shutil.copytree(DEMO, tmp_path / "recording")


@pytest.mark.parametrize("name", main.list_commands(click.Context(main)))
def test_each_command_has_an_example(name):
    assert f"eewd {name}" in invoke(name, "--help").stdout.partition("Example")[2]


def test_help_imports_nothing_slow():
    imports = subprocess.run([sys.executable, "-X", "importtime", "-m", "eewd", "--help"], capture_output=True).stderr
    assert b"eewd.cli.main" in imports and b"Traceback" not in imports
    assert not [name for name in (b"numpy", b"pydantic", b"aiomqtt", b"asyncio") if name in imports]


def test_the_demo_alerts_on_ridgecrest(demo_json):
    alerts = [message for message in json_lines(demo_json) if message["type"] == "event" and message["alert"]]
    assert {(message["event_id"], message["mode"]) for message in alerts} == {(alerts[0]["event_id"], "replay")}
    assert alerts[-1]["status"] == "final"
    assert km_between(alerts[-1]["origin"], *EPICENTRE) < 25
    assert alerts[-1]["magnitude"]["value"] == pytest.approx(7.1, abs=0.8)
    assert len({message["rupture"]["length_km"] for message in alerts if message["rupture"]}) > 1


def test_the_demos_magnitude_stands_still_once_its_records_have_ended(demo_json):
    late = [each for each in json_lines(demo_json) if each["type"] == "event" and each["data_time"] > RECORDS_END]
    magnitudes = [message["magnitude"]["value"] for message in late]
    assert max(magnitudes) - min(magnitudes) < 0.04


def test_the_time_zone_changes_nothing(demo_json):
    assert eewd("demo", "--json", TZ="Asia/Shanghai").stdout == demo_json


def test_the_timeline_has_a_row_for_each_message(demo_json):
    rows = [line for line in invoke("demo").stdout.splitlines() if line.startswith("  03:")]
    assert len(rows) == len(demo_json.splitlines())


def test_the_demo_runs_from_the_wheel(tmp_path, demo_json):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), tmp_path / "site", "zip")
    assert (tmp_path / "site" / "eewd" / "replay_data").is_dir()
    for kernel in (ROOT / "eewd").rglob("*.nb[ci]"):  # compiled for `demo_json`, which saves a minute here
        (cache := tmp_path / "site" / kernel.parent.relative_to(ROOT)).mkdir(parents=True, exist_ok=True)
        shutil.copy(kernel, cache)
    run = subprocess.run([*EEWD, "demo"], cwd=tmp_path / "site", capture_output=True, text=True)
    assert "ALERT final" in run.stdout, run.stderr


def test_a_replay_reaches_a_production_broker_only_when_asked_and_never_its_live_topics(tmp_path, broker, client):
    config = tmp_path / "production.toml"
    config.write_text(f'stations = "s.xml"\nstate_dir = "state"\nmin_stations = 3\n[mqtt]\nport = {broker.port}')
    invoke("replay", DEMO, "--config", config)
    printed = json_lines(invoke("replay", DEMO, "--config", config, "--json", "--publish", "--speed", 500).stdout)
    client.catch_up()
    events = [message for message in printed if message["type"] == "event"]
    assert client.on("eewd-replay/events/") == events
    assert client.on("eewd-replay/alerts") == [message for message in events if message["alert"]] != []
    assert client.on("eewd/") == []
    assert not (tmp_path / "state").exists()


def test_a_closed_pipe_gives_no_traceback():
    with subprocess.Popen([*EEWD, "demo", "--json"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as demo:
        demo.stdout.close()
        assert demo.stderr.read() == b""


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (shutil.rmtree, "does not exist"),
        (lambda folder: shutil.rmtree(folder / "waveforms"), "has no waveforms"),
        (lambda folder: (folder / "stations.xml").unlink(), "has no stations.xml"),
        (lambda folder: edit(folder / "stations.xml", 'code="CI"', 'code="XX"'), "none of the recorded channels"),
        (lambda folder: edit(folder / "stations.xml", "<Channel ", '<Channel startDate="2024-01-01" '), "epoch"),
        (lambda folder: (folder / "waveforms" / "CI.CCC.mseed").write_text("junk" * 200), "CI.CCC.mseed"),
        (lambda folder: edit(folder / "eewd.toml", "min_stations", "min_station"), "Did you mean `min_stations`"),
        (lambda folder: edit(folder / "eewd.toml", "min_stations = 3", 'profile = "mars"'), "mars"),
    ],
)
def test_a_bad_replay_gets_one_clear_message(recording, damage, cause):
    damage(recording)
    config = ["--config", recording / "eewd.toml"] if recording.exists() else []
    result = invoke("replay", recording, "--json", *config)
    assert (result.exit_code, result.stdout, len(result.stderr.splitlines())) == (1, "", 1)
    assert cause in result.stderr


@pytest.mark.parametrize("option", ["--speed=0", "--speed=nan", "--packet-seconds=-1", "--packet-seconds=nan"])
def test_numbers_that_make_no_sense(option):
    assert invoke("replay", DEMO, option).exit_code == 2


def test_too_few_stations_are_pointed_out(recording, caplog):
    (recording / "eewd.toml").unlink()
    assert "Events: 0" in invoke("replay", recording).stdout
    assert "needs 4 stations" in caplog.text


def test_check_passes_a_sound_config_and_leaves_nothing_behind(recording):
    edit(recording / "eewd.toml", "min_", 'stations = "stations.xml"\nstate_dir = "state"\nmin_')
    result = invoke("check", "--config", recording / "eewd.toml")
    assert result.exit_code == 0
    assert "3, with 9 channels" in result.stdout
    assert not (recording / "state").exists()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ('state_dir = "state"', "`stations` is missing"),
        ('stations = "stations.xml"', "`state_dir` is missing"),
        ('stations = "other.xml"\nstate_dir = "state"', "other.xml does not exist"),
        ('stations = "stations.xml"\nstate_dir = "README.md/state"', "cannot be written"),
    ],
)
def test_check_says_what_is_wrong(recording, settings, cause):
    (recording / "eewd.toml").write_text(settings)
    result = invoke("check", "--config", recording / "eewd.toml")
    assert result.exit_code == 1
    assert cause in result.stderr


def test_run_names_a_port_that_is_taken(recording, broker):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        tables = f"[mqtt]\nport = {broker.port}\n[http]\nport = {taken.getsockname()[1]}"
        (recording / "eewd.toml").write_text(f'stations = "stations.xml"\nstate_dir = "state"\n{tables}')
        run = eewd("run", "--config", recording / "eewd.toml")
    assert run.returncode == 1
    assert "Address already in use. Choose another" in run.stderr.splitlines()[-1]


def test_subscribe_without_a_broker():
    result = invoke("subscribe", "--port", free_port())
    assert result.exit_code == 1
    assert "Check --host and --port" in result.stderr
