import asyncio
import os

import numpy as np
import pytest

from eewd.core.packet import Packet
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.recording import recorder
from eewd.service.setup import load_setup
from eewd.station.stage import StationStage
from tests.support.messages import at, event, sized
from tests.support.waiting import until

HEADER = "network,station,channel,latitude,longitude,sensitivity,units"


@pytest.fixture
def rig(tmp_path, monkeypatch):
    for name in ("FIRST_DRAIN_S", "DRAIN_S", "WATCH_S"):
        monkeypatch.setattr(recorder, name, 0.001)
    (tmp_path / "stations.csv").write_text(f"{HEADER}\nXX,A,HNZ,1,1,1e6,m/s**2\nXX,LATECOMER,HNZ,2,2,1e6,m/s**2\n")

    def make(settings=""):
        (tmp_path / "eewd.toml").write_text(f'stations = "stations.csv"\nstate_dir = "."\n{settings}')
        setup = load_setup(tmp_path / "eewd.toml")
        stage = StationStage(setup.inventory)
        return stage, recorder.Recorder(lambda: setup.saving, stage.read, pytest.fail)

    return make


def noise(count):
    return np.random.default_rng(1).integers(-(2**22), 2**22, count).astype(np.float32)


def save(saver, *event_ids, magnitude=3.0):
    for event_id in event_ids:
        saver.follow(sized(event(event_id, 1, "new"), magnitude))
        saver.follow(sized(event(event_id, 2, "final"), magnitude))
    saver.close()
    asyncio.run(saver.run())


def test_an_event_longer_than_the_rings_loses_no_sample_of_a_late_channel(rig, tmp_path):
    stage, saver = rig()
    minutes = noise(30_000).reshape(5, -1)
    saver.follow(event("long", 1, "new"))

    def saved_bytes():
        return sum(path.stat().st_size for path in tmp_path.glob("events/long/waveforms/*"))

    async def scenario():
        saving = asyncio.create_task(saver.run())
        for minute, counts in enumerate(minutes):
            for channel_id in ("XX.A..HNZ", "XX.LATECOMER..HNZ"):
                before = saved_bytes()
                stage.feed(Packet(channel_id, at(60 * minute - 30), 100.0, counts), at(1000))
                await until(lambda before=before: saved_bytes() > before)
        saver.follow(event("long", 2, "final"))
        saver.close()
        await saving

    asyncio.run(scenario())
    packets = [p for _, batch in WaveformFolder(tmp_path / "events/long/waveforms").batches(10) for p in batch]
    for channel_id in ("XX.A..HNZ", "XX.LATECOMER..HNZ"):
        assert np.array_equal(np.concatenate([p.counts for p in packets if p.channel_id == channel_id]), minutes.flat)


def test_the_oldest_events_make_room_and_other_folders_stay(rig, tmp_path):
    _, saver = rig("saved_events_mb = 1")
    save(saver, "b-oldest", "a-older")
    for age, name in enumerate(("b-oldest", "a-older")):
        (tmp_path / "events" / name / "waveforms" / "big.mseed").write_bytes(bytes(600_000))
        os.utime(tmp_path / "events" / name / "eewd.toml", (age, age))
    (tmp_path / "events" / "notes").mkdir()
    (tmp_path / "events" / "notes" / "eewd.toml").write_text("min_stations = 3")
    save(rig("saved_events_mb = 1")[1], "new")
    assert {path.name for path in (tmp_path / "events").iterdir()} == {"a-older", "new", "notes"}


def test_an_event_that_alone_fills_the_room_is_cut_short(rig, monkeypatch):
    monkeypatch.setattr("eewd.service.setup.MB", 100)
    _, saver = rig("saved_events_mb = 1")
    save(saver, "big")
    assert "Raise `saved_events_mb`" in saver.problem


def test_saving_can_be_turned_off(rig, tmp_path):
    save(rig("saved_events_mb = 0")[1], "a")
    assert not (tmp_path / "events").exists()


def test_only_a_greater_earthquake_takes_the_room_of_an_alert(rig, tmp_path):
    save(rig("saved_events_mb = 1")[1], "main", magnitude=7.0)
    (tmp_path / "events" / "main" / "waveforms" / "big.mseed").write_bytes(bytes(999_000))
    for name, magnitude, kept in (("small", 3.0, True), ("aftershock", 5.0, True), ("greater", 7.5, False)):
        save(rig("saved_events_mb = 1")[1], name, magnitude=magnitude)
        assert (tmp_path / "events" / "main").exists() == kept


def test_a_repeated_new_leaves_what_is_saved(rig, tmp_path):
    save(rig()[1], "a")
    (kept := tmp_path / "events" / "a" / "waveforms" / "kept.mseed").touch()
    saver = rig()[1]
    save(saver, "a")
    assert (kept.exists(), saver.problem) == (True, None)
