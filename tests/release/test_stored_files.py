"""What the release wrote, and what its users copied from it, opens whole and means the same."""

import base64
import re
import shutil
import tomllib
from dataclasses import asdict
from datetime import datetime

import numpy as np
import obspy
import pytest
from click.testing import CliRunner

from eewd.cli.main import main
from eewd.cluster import wire
from eewd.config.load import load_config
from eewd.ingest.metadata.load import load_inventory
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.profiles.load import load_profile
from tests.engine.rig import new_engine
from tests.release.interface import as_json, observation_summary
from tests.release.released import FIXTURES, losses, released, validate_as_a_released_subscriber
from tests.support.processes import json_lines
from tests.support.records import km_between

SAVED = FIXTURES / "saved-event"
LOADED = released("config-as-loaded.json")


def succeed(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def assert_same_earthquake(new, old):
    """Better methods may move an estimate a little. A misread file moves it far."""
    assert new["alert"]
    assert km_between(new["origin"], old["origin"]["latitude"], old["origin"]["longitude"]) < 5
    times_s = [datetime.fromisoformat(message["origin"]["time"]).timestamp() for message in (new, old)]
    assert times_s[0] == pytest.approx(times_s[1], abs=1)
    assert new["magnitude"]["value"] == pytest.approx(old["magnitude"]["value"], abs=0.4)
    assert new["station_count"] == old["station_count"]


@pytest.mark.parametrize("profile", ["saved", "calibrated"])
def test_the_saved_event_replays_as_it_did(tmp_path, caplog, profile):
    folder = shutil.copytree(SAVED, tmp_path / "event")
    if profile == "calibrated":
        shutil.copy(FIXTURES / "calibrated-profile.toml", folder / "profile.toml")
    messages = json_lines(succeed("replay", folder, "--config", folder / "eewd.toml", "--json"))
    validate_as_a_released_subscriber(messages)
    (final,) = (message for message in messages if message.get("status") == "final")
    assert_same_earthquake(final, released("replayed-finals.json")[profile])
    assert [site["name"] for site in final["shaking"]["sites"]] == ["School 学校"]
    assert [record.message for record in caplog.records if record.levelname != "INFO"] == []


def test_every_sample_of_the_saved_event_is_read():
    packets = [packet for _, batch in WaveformFolder(SAVED / "waveforms").batches(10) for packet in batch]
    traces = obspy.read(SAVED / "waveforms" / "*").merge()
    assert len(traces) == 15
    for trace in traces:
        ours = [packet for packet in packets if packet.channel_id == trace.id]
        assert ours[0].start_ns == trace.stats.starttime.ns
        np.testing.assert_array_equal(np.concatenate([packet.counts for packet in ours]), trace.data)


@pytest.mark.parametrize("name", ["calibrated-profile.toml", "saved-event/profile.toml"])
def test_a_profile_keeps_every_coefficient(name):
    written = tomllib.loads((FIXTURES / name).read_text("utf-8"))
    del written["format"]  # a migration raises it
    assert losses(written, load_profile(name, FIXTURES).model_dump(mode="json")) == []


def test_the_batches_of_a_station_stage_hold_the_same_observations_and_raise_the_same_alert():
    engine, messages = new_engine(load_inventory(SAVED / "stations.csv")), []
    for batch in released("stages/batches.jsonl"):
        observations = wire.decode(base64.b64decode(batch["base64"]))
        assert losses(batch["observations"], list(map(observation_summary, observations))) == []
        engine.receive(observations, batch["received_ns"])
        messages += engine.advance(batch["received_ns"])
    messages += engine.finish(batch["received_ns"])
    assert_same_earthquake(messages[-1].model_dump(mode="json"), released("stages/outcome.json")["last_alert"])


@pytest.fixture
def examples(tmp_path):
    return shutil.copytree(FIXTURES / "config", tmp_path / "config")


@pytest.mark.parametrize("case", [name for name in LOADED if ".toml" in name])
def test_an_example_config_has_the_values_that_it_had(examples, case):
    name, _, uncommented = case.partition(" ")
    if uncommented:
        (examples / name).write_text(re.sub(r"^#(?! )", "", (examples / name).read_text(), flags=re.M))
    (loaded,) = json_lines(load_config(examples / name).model_dump_json().replace(f"{examples}/", ""))
    assert losses(LOADED[case], loaded) == []


@pytest.mark.parametrize("name", [name for name in LOADED if name.endswith(".csv")])
def test_an_example_station_table_has_the_channels_that_it_had(name):
    channels = load_inventory(FIXTURES / "config" / name).channels
    assert losses(LOADED[name], as_json(list(map(asdict, channels)))) == []


@pytest.mark.parametrize("name", [name for name in LOADED if name.endswith(".toml")])
def test_an_example_config_passes_the_check(examples, name):
    shutil.copy(SAVED / "stations.csv", examples)
    (examples / "mqtt-password").write_text("word")
    text = (examples / name).read_text().replace("/var/lib/eewd", "state").replace('"stations.xml"', '"stations.csv"')
    (examples / name).write_text(text)
    assert "eewd/alerts" in succeed("check", "--config", examples / name)
