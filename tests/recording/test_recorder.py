import asyncio
import os

import numpy as np
import obspy
import pytest

from eewd.core.packet import Packet
from eewd.formats.evidence import Evidence, PPick
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.recording import recorder
from eewd.service.setup import load_setup
from eewd.station.stage import StationStage
from tests.support.messages import at, event, onsite, sized
from tests.support.sites import site
from tests.support.waiting import until

HEADER = "network,station,channel,latitude,longitude,sensitivity,units"


@pytest.fixture
def rig(tmp_path, monkeypatch):
    for name in ("saving.FIRST_DRAIN_S", "saving.DRAIN_S", "recorder.WATCH_S"):
        monkeypatch.setattr(f"eewd.recording.{name}", 0.001)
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


def finish(saver):
    saver.close()
    asyncio.run(saver.run())


def saved_counts(folder):
    packets = [packet for _, batch in WaveformFolder(folder / "waveforms").batches(10) for packet in batch]
    return np.concatenate([packet.counts for packet in packets])


def warnings_in(folder):
    return (folder / "warnings.jsonl").read_text().splitlines()


@pytest.mark.parametrize(
    ("first", "name"),
    [
        (onsite("XX.A"), "onsite-20270115-080001-XX-A"),
        (site("strong", 2, cause="wavefield"), "wavefield-20270115-080002"),
    ],
)
def test_warnings_without_an_alert_are_saved_with_their_waveforms(rig, tmp_path, first, name):
    stage, saver = rig()
    stage.feed(Packet("XX.A..HNZ", at(-30), 100.0, noise(4000)), at(10))
    warnings = [first, onsite("XX.LATECOMER"), site("strong", 3, cause="onsite"), site("none", 40)]
    for message in [site("none", 1), *warnings]:
        saver.follow_warning(message)
    finish(saver)
    (folder,) = (tmp_path / "events").iterdir()
    assert (folder.name, warnings_in(folder)) == (name, [message.to_json() for message in warnings])
    assert np.array_equal(saved_counts(folder), noise(4000))


@pytest.mark.parametrize(("p_s", "folder_count"), [(2, 1), (-20, 2)], ids=["its own", "a foreshock's"])
def test_an_alert_takes_over_the_warnings_of_its_earthquake(rig, tmp_path, p_s, folder_count):
    _, saver = rig()

    async def scenario():
        saving = asyncio.create_task(saver.run())
        saver.follow_warning(onsite(at_s=p_s))
        await until(lambda: list(tmp_path.glob("events/onsite-*/warnings.jsonl")))
        saver.follow(event("a", 1, "new"))
        saver.follow_warning(site("severe"))
        saver.follow_warning(onsite("XX.A"))
        saver.close()
        await saving

    asyncio.run(scenario())
    assert len(list((tmp_path / "events").iterdir())) == folder_count
    assert len(warnings_in(tmp_path / "events" / "a")) == 4 - folder_count


def test_warnings_give_their_room_to_an_alert_and_not_to_a_small_event(rig, tmp_path):
    _, saver = rig("saved_events_mb = 1")
    saver.follow_warning(onsite())
    finish(saver)
    (folder,) = (tmp_path / "events").iterdir()
    (folder / "waveforms" / "big.mseed").write_bytes(bytes(999_000))
    for name, magnitude, kept in (("small", 3.0, True), ("alert", 5.0, False)):
        save(rig("saved_events_mb = 1")[1], name, magnitude=magnitude)
        assert folder.exists() == kept


def test_after_a_kill_in_mid_write_each_sample_is_saved_once(rig, tmp_path):
    folder, counts = tmp_path / "events" / "a", noise(6000)
    for sample_count in (3000, 6000):  # the second run gets it all again, from a server's backlog
        stage, saver = rig()
        stage.feed(Packet("XX.A..HNZ", at(-30), 100.0, counts[:sample_count]), at(40))
        saver.follow(event("a", 1, "new"))
        saver.follow_warning(site("felt"))
        finish(saver)
        for path in [] if sample_count == 6000 else [*folder.glob("waveforms/*"), folder / "warnings.jsonl"]:
            os.truncate(path, path.stat().st_size - 100)
    (trace,) = obspy.read(folder / "waveforms" / "*")
    assert np.array_equal(trace.data, counts)
    assert warnings_in(folder) == [site("felt").to_json()]


def test_a_cancelled_alert_keeps_the_evidence_that_it_had(rig, tmp_path):
    _, saver = rig()
    evidence = Evidence([PPick("XX.A..HNZ", at(2), 0.1, 0.2, 9.0, 10.0, False)], (), ())

    async def scenario():
        saving = asyncio.create_task(saver.run())
        saver.follow(event("a", 1, "new"), lambda: evidence)
        await until((tmp_path / "events" / "a" / "quakeml.xml").exists)
        saver.follow(event("a", 2, "cancel", reason="a glitch"))
        saver.close()
        await saving

    asyncio.run(scenario())
    (path,) = tmp_path.glob("events/a/*.xml")
    (quake,) = obspy.read_events(path)
    assert (path.name, quake.event_type, len(quake.picks)) == ("cancelled.xml", "not existing", 1)
