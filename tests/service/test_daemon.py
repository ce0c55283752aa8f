"""Real records, through real links, into a real `eewd run`."""

import asyncio
import json
import os
import signal
import socket
import sqlite3
import time
from contextlib import closing
from datetime import datetime

import pytest

from eewd.ingest.seedlink.server import SeedLinkServer
from eewd.ingest.waveforms.miniseed import encode_miniseed
from tests.support.client import Client
from tests.support.feeding import UNTIL_S, send, send_just_past, three_stations, wait_until_fed
from tests.support.processes import eewd, json_lines
from tests.support.records import EPICENTRE, Ridgecrest, km_between
from tests.support.waiting import free_port, wait_for


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def assert_stops_and_agrees_with_replay(daemon, client, quake):
    client.wait("eewd/alerts")
    assert daemon.health()[0] == 200
    wait_until_fed(daemon, quake)
    assert daemon.stop() == 0
    final = client.wait("eewd/alerts", status="final")
    client.wait("eewd/status", state="offline")
    messages = client.on(f"eewd/events/{final['event_id']}")
    assert [message["sequence"] for message in messages] == list(range(1, len(messages) + 1))
    assert (messages[0]["status"], messages[-1]) == ("new", final)
    assert all(m["mode"] == "live" and m["data_time"] <= m["sent"] < m["expires"] for m in messages)
    assert {message["event_id"] for message in client.on("eewd/alerts")} == {final["event_id"]}

    quake.save()
    replay = eewd("replay", daemon.config.parent, "--json", "--config", daemon.config)
    (replayed,) = [m for m in json_lines(replay.stdout) if m.get("alert") and m["status"] == "final"]
    assert km_between(final["origin"], replayed["origin"]["latitude"], replayed["origin"]["longitude"]) < 5
    assert seconds(final["origin"]["time"]) == pytest.approx(seconds(replayed["origin"]["time"]), abs=1)
    assert final["magnitude"]["value"] == pytest.approx(replayed["magnitude"]["value"], abs=0.3)
    assert 0.6 < final["rupture"]["length_km"] / replayed["rupture"]["length_km"] < 1.67
    with closing(sqlite3.connect(daemon.config.parent / "state" / "journal.sqlite")) as db:
        rows = db.execute("SELECT payload FROM messages WHERE event_id = ? ORDER BY sequence", [final["event_id"]])
        assert [json.loads(payload) for (payload,) in rows] == messages
    return final


def test_seedlink_to_alert(shared, tmp_path, broker, client, start_daemon):
    quake = Ridgecrest(shared / "recordings" / "2019-ridgecrest-m7.1", tmp_path, UNTIL_S)

    async def scenario():
        server, loop = SeedLinkServer(), asyncio.get_running_loop()
        await server.start()
        settings = f'[mqtt]\nport = {broker.port}\n[[seedlink]]\nhost = "127.0.0.1"\nport = {server.port}'
        daemon = await asyncio.to_thread(start_daemon, settings)
        await server.wait_for_client()

        def stream():
            assert daemon.health()[0] == 503
            quake.date(origin_ago_s=3)
            for packet in quake.in_real_time():
                for record in encode_miniseed(packet):
                    loop.call_soon_threadsafe(server.publish, record)
            return assert_stops_and_agrees_with_replay(daemon, client, quake)

        try:
            return await asyncio.to_thread(stream)
        finally:
            await server.close()

    assert km_between(asyncio.run(scenario())["origin"], *EPICENTRE) < 20


def test_miniseed_2_and_3_over_mqtt_to_alert(quake, broker, client, start_daemon):
    daemon = start_daemon(three_stations(broker.port))
    quake.date(origin_ago_s=4)
    send(client, quake.in_real_time())
    assert_stops_and_agrees_with_replay(daemon, client, quake)


def test_a_broker_outage_in_mid_event(quake, gate, client, start_daemon):
    daemon = start_daemon(three_stations(gate.port))
    send_just_past(client, quake)
    client.wait("eewd/alerts")
    gate.shut()
    client.wait("eewd/status", state="offline", sent=None)
    wait_for(lambda: daemon.health()[0] == 503 and "No alert can reach the broker" in daemon.health()[1]["problems"][0])
    daemon.process.terminate()
    wait_for(lambda: "Stopping" in daemon.log)
    gate.open()
    client.wait("eewd/alerts", status="final")
    assert daemon.process.wait(60) == 0


def test_a_restarted_broker_carries_waveforms_and_alerts_again(quake, broker, start_daemon):
    daemon = start_daemon(three_stations(broker.port))
    broker.stop()
    wait_for(lambda: daemon.metric("eewd_link_up") == 0)
    broker.start()
    wait_for(lambda: daemon.metric("eewd_link_up") == 2)
    with closing(Client(broker.port)) as client:
        send_just_past(client, quake)
        client.wait("eewd/alerts")
        assert client.wait("eewd/status", state="ok")["live_station_count"] == 3


def test_kill_9_then_a_final_and_no_repeated_sequence(quake, tmp_path, broker, client, start_daemon):
    daemon = start_daemon(three_stations(broker.port))
    second = eewd("run", "--config", daemon.config)
    assert second.returncode == 1
    assert "Another eewd is using" in second.stderr
    with closing(sqlite3.connect(tmp_path / "state" / "journal.sqlite", timeout=60)) as db:
        db.execute("BEGIN IMMEDIATE")  # so that the kill comes before any message is journalled
        send_just_past(client, quake)
        event_id = client.wait("eewd/alerts")["event_id"]
        daemon.kill()
    client.wait("eewd/status", state="offline", sent=None)

    daemon.start()
    final = client.wait("eewd/events/", event_id=event_id, status="final", alert=True)
    send(client, quake.packets)
    wait_until_fed(daemon, quake)
    assert daemon.stop() == 0
    client.catch_up()
    keys = [(message["event_id"], message["sequence"]) for message in client.on("eewd/events/")]
    assert len(keys) == len(set(keys))
    assert [key for key in keys if key[0] == event_id][-1] == (event_id, final["sequence"])


def test_old_and_bad_data_raise_no_event(quake, broker, client, start_daemon):
    quake.date(origin_ago_s=UNTIL_S)
    records = [record for packet in quake.packets for record in encode_miniseed(packet)]
    client.publish("eewd/waveforms/kept", b"".join(records), retain=True)
    daemon = start_daemon(three_stations(broker.port))
    for junk in (b"", b"\xff" * 512, b"[" * 10_000):
        client.publish("eewd/waveforms/junk", junk)
    wait_for(lambda: daemon.metric("eewd_drops_total") == 4)
    assert daemon.metric("eewd_drops_total", reason="retained") == 1
    quake.date(origin_ago_s=3600)
    send(client, quake.packets)
    wait_until_fed(daemon, quake)
    code, status = daemon.health()
    assert code == 503
    assert any("s old" in problem for problem in status["problems"])
    assert "too late to be used from CI.CCC" in str(status["problems"])
    assert daemon.stop() == 0
    client.catch_up()
    assert client.on("eewd/events/") == client.on("eewd/alerts") == []


def test_a_slow_host_clock_and_a_failing_journal_degrade_but_alert(quake, tmp_path, broker, client, start_daemon):
    (tmp_path / "state").write_text("a file, where nothing can be created")
    daemon = start_daemon(three_stations(broker.port))
    quake.date(origin_ago_s=-3600)
    send(client, quake.packets)
    client.wait("eewd/alerts")
    code, status = daemon.health()
    assert (code, status["state"]) == (200, "degraded")
    assert "ahead of this host's clock" in status["problems"][0]
    assert "journal" in status["problems"][1]
    assert daemon.metric("eewd_journal_up") == daemon.metric("eewd_drops_total") == 0


def test_first_start_says_what_it_asked_for_and_then_takes_openeew(tmp_path, broker, client, start_daemon):
    rows = [f"MX,S{number},17,-99.{number},00{number},x" for number in range(3)]
    (tmp_path / "stations.csv").write_text("\n".join(["network,station,lat,lon,device_id,vertical_axis", *rows]))
    port = free_port()
    daemon = start_daemon(f'{three_stations(broker.port)}\n[[seedlink]]\nhost = "127.0.0.1"\nport = {port}')
    wait_for(lambda: "No data have arrived" in daemon.log)
    assert f"SeedLink server 127.0.0.1:{port} for MX.S0, MX.S1, MX.S2" in daemon.log
    assert f"127.0.0.1:{broker.port} for eewd/waveforms/#" in daemon.log
    now_s = time.time()
    for second in range(-19, 1):
        for number in range(3):
            axes = {axis: [(sample * 7 + second) % 5 / 100 for sample in range(32)] for axis in "xyz"}
            payload = {"device_id": f"00{number}", "sr": 32, "device_t": now_s + second, **axes}
            client.publish("eewd/waveforms/openeew", json.dumps(payload))
    assert "SeedLink" in client.wait("eewd/status", state="degraded", live_station_count=3)["problems"][0]


def test_the_embedded_broker_carries_the_final_after_ctrl_c(quake, start_daemon):
    try:
        socket.create_server(("127.0.0.1", 1883)).close()
    except OSError:
        pytest.skip("the embedded broker's port is taken")
    daemon = start_daemon("min_stations = 3")
    with closing(Client(1883)) as client:
        send_just_past(client, quake)
        client.wait("eewd/alerts")
        os.killpg(daemon.process.pid, signal.SIGINT)
        client.wait("eewd/alerts", status="final")
    assert daemon.process.wait(60) == 0
    socket.create_server(("127.0.0.1", 1883)).close()
