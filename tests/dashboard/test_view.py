import asyncio
from contextlib import asynccontextmanager

import numpy as np
import pytest
from aiohttp import ClientSession
from scipy.signal import detrend

from eewd.config.load import load_config
from eewd.config.model import Http
from eewd.core.inventory import Channel, Inventory
from eewd.core.messages import StatusMessage
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS
from eewd.dashboard import view
from eewd.dashboard.live import LiveView
from eewd.dashboard.readouts.recorded import recorded_intensities
from eewd.dashboard.readouts.replay_latency import ReplayLatency
from eewd.dashboard.readouts.traces import Traces, WholeTraces, running_channels
from eewd.dashboard.recent_events import KEPT_EVENTS, RecentEvents
from eewd.engine import Engine
from eewd.offline.delivery import Telemetry
from eewd.offline.replay import open_recording, timed_replay
from eewd.service.monitoring.http_server import listen
from eewd.shaking.intensity import mmi_of_pgv
from tests.support.messages import event
from tests.support.records import DEMO, ORIGIN_NS
from tests.support.waiting import free_port

CONFIG = load_config(DEMO / "eewd.toml")


def engine_of(inventory):
    return Engine(inventory, CONFIG, CONFIG.load_profile(), "live")


def grid(count):
    return Inventory(
        Channel(f"XX.{n}..HNZ", 20 + n // 150 / 5, 90 + n % 150 / 5, 0, "acceleration", 1e5, True) for n in range(count)
    )


@pytest.fixture(scope="module")
def alerting():
    """An engine at its first alert, the time, and the alert."""
    recording = open_recording(DEMO)
    engine = engine_of(recording.inventory)
    steps = timed_replay(recording, engine, 1.0)
    return next((engine, now_ns, message) for now_ns, messages in steps for message in messages if message.alert)


@asynccontextmanager
async def served(engine, now_ns, state_dir, looks, published=()):
    def status():
        looks.append(now_ns)
        return StatusMessage(state="ok", sent=None, problems=())

    async def get(route):
        async with session.get(f"http://{where.address}/dashboard/{route}") as response:
            return await response.json() if response.ok else response.status

    live = LiveView(
        engine=lambda: engine,
        now_ns=lambda: now_ns,
        config=lambda: CONFIG,
        status=status,
        latencies_s=dict,
        state_dir=state_dir,
    )
    for message in published:
        live.add(message, message.event_id)
    where = Http(port=free_port())
    async with listen(where, live.routes()), ClientSession() as session:
        yield get


def test_browsers_share_one_small_look_at_a_national_network(tmp_path, monkeypatch):
    monkeypatch.setattr(view, "_SHARED_S", 1e9)
    engine, looks = engine_of(grid(15_000)), []
    engine.feed(Packet("XX.7..HNZ", 99 * SECOND_NS, 100, np.ones(100, np.float32)), 0)

    async def watch():
        async with served(engine, 0, tmp_path, looks) as get:
            assert not looks
            return await get("scene"), await asyncio.gather(*(get("frame") for _ in range(20)))

    scene, frames = asyncio.run(watch())
    assert len(looks) == 1
    assert len(str(frames[0])) < 20_000
    assert len(scene["stations"]) == 15_000
    assert scene["stations"][frames[0]["health"]["states"].index("!")]["name"] == "XX.7"


def test_a_reload_brings_a_new_scene(tmp_path):
    engine = engine_of(grid(5))

    async def watch():
        async with served(engine, 0, tmp_path, []) as get:
            before = await get("scene")
            engine.reconfigure(Inventory(grid(7).channels[4:]), CONFIG, CONFIG.load_profile())
            return before, await get("scene"), await get("frame")

    before, after, frame = asyncio.run(watch())
    assert before["id"] != after["id"] == frame["scene_id"]
    assert [station["name"] for station in after["stations"]] == ["XX.4", "XX.5", "XX.6"]


def test_an_alert_shows_though_the_journal_is_damaged(tmp_path, monkeypatch, alerting):
    monkeypatch.setattr(view, "_SHARED_S", 0)
    engine, now_ns, alert = alerting
    (tmp_path / "journal.sqlite").write_text("not a database, " * 100)

    async def watch():
        async with served(engine, now_ns, tmp_path, [], [alert]) as get:
            await get("frame")
            return await get("frame"), await get(f"event?id={alert.event_id}"), await get("event?id=unknown")

    frame, detail, unknown = asyncio.run(watch())
    whole = alert.model_dump(mode="json", by_alias=True)
    assert detail["contours"] == whole["shaking"].pop("contours") != []
    assert whole in frame["events"]
    assert detail["traces"].keys() == {"CI.CCC", "CI.CLC", "CI.TOW2"}
    assert unknown == 404


def test_an_event_shows_as_it_was_published_with_the_workings_of_the_engines(alerting):
    engine, now_ns, alert = alerting
    recent, muted = RecentEvents(), alert.model_copy(update={"event_id": "of-the-other-stage", "alert": False})
    recent.add(muted, alert.event_id)
    recent.look_into(muted.event_id, engine, now_ns)
    assert recent.last_messages == [muted]
    assert recent.detail(muted.event_id)["workings"]


def test_the_history_is_bounded_and_keeps_an_open_event():
    recent = RecentEvents()
    for message in (event("open"), *(event(f"small{n}", status="final") for n in range(100))):
        recent.add(message, None)
    assert len(recent.last_messages) == KEPT_EVENTS
    assert "open" in recent
    assert "small99" in recent


def test_a_trace_keeps_the_records_peak_in_ground_units(alerting):
    engine, now_ns, alert = alerting
    traces, followed = Traces(), next(each for each in engine.network.events if each.event_id == alert.event_id)
    traces.update(engine, followed, now_ns)
    arrival, trace = followed.picks[0], next(iter(traces.by_station.values()))
    (record,) = engine.station.read(round(trace.start_s * SECOND_NS), now_ns, [arrival.pick.channel_id])
    assert trace.unit == "cm/s²"
    assert np.ptp(trace.extremes) * trace.level == pytest.approx(
        np.ptp(record.counts) / arrival.channel.counts_per_si * 100, rel=1e-3
    )


def test_a_station_is_coloured_by_the_velocity_that_it_recorded():
    recording = open_recording(DEMO)
    engine = engine_of(recording.inventory)
    for now_ns, _ in timed_replay(recording, engine, 1.0):
        if now_ns > ORIGIN_NS + 30 * SECOND_NS:
            break
    assert recorded_intensities(engine, "mmi", ORIGIN_NS - 5 * SECOND_NS, ORIGIN_NS - SECOND_NS).get(0) is None
    found = recorded_intensities(engine, "mmi", ORIGIN_NS, now_ns)
    for row, station in enumerate(engine.network.stations.names):
        records = engine.station.read(ORIGIN_NS - 5 * SECOND_NS, now_ns, [f"{station}..HN{axis}" for axis in "EN"])
        gain = recording.inventory.at(records[0].channel_id, now_ns).counts_per_si
        pgv_cm_s = max(abs(detrend(np.cumsum(each.counts))).max() / each.rate_hz / gain * 100 for each in records)
        assert found[row] == pytest.approx(mmi_of_pgv(pgv_cm_s), abs=0.6)


def test_a_replay_gives_the_latency_of_its_telemetry_and_a_whole_trace():
    recording = open_recording(DEMO)
    engine = engine_of(recording.inventory)
    latency, traces = ReplayLatency(engine), WholeTraces(running_channels(engine))
    for now_ns, _ in timed_replay(recording, engine, 0.5, Telemetry((3.0, 3.0))):
        latency.observe(now_ns)
        traces.update(engine, now_ns)
    assert latency.by_station() == dict.fromkeys(("CI.CCC", "CI.CLC", "CI.TOW2"), 3.5)
    pieces = traces.by_channel["CI.CCC..HNZ"]
    assert sum(len(each.extremes) / 2 * each.bin_s for each in pieces) == pytest.approx(50, abs=0.2)
    assert running_channels(engine_of(grid(7))) == []
