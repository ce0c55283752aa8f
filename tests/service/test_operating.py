"""What an operator does to a real `eewd run`, and what a host does to it."""

import json
import resource
import select
import socket
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest

from tests.support.feeding import UNTIL_S, send_just_past, three_stations, wait_until_fed
from tests.support.processes import eewd, json_lines
from tests.support.records import km_between
from tests.support.seedlink import ServerThread
from tests.support.waiting import PATIENCE_S, wait_for

MUTE = "mute_until = 2200-01-01T08:00:00+08:00\n"


def test_a_mute_withholds_new_alerts_and_not_the_end_of_one_that_is_out(quake, broker, client, start_daemon):
    settings = three_stations(broker.port)
    daemon = start_daemon(MUTE + settings)
    send_just_past(client, quake)
    wait_until_fed(daemon, quake)
    client.wait("eewd/status", state="down", muted_until="2200-01-01T00:00:00.000Z", live_station_count=3)
    event_id = client.wait("eewd/events/", alert=False)["event_id"]
    client.catch_up()
    assert {message.topic.split("/")[1] for message in client.heard if "eewd/" in message.topic} == {"status", "events"}

    daemon.reload(settings)
    client.wait("eewd/alerts", event_id=event_id)
    client.wait("eewd/status", state="ok", muted_until=None)
    daemon.reload(MUTE + settings)
    assert (daemon.health()[0], daemon.metric("eewd_muted"), daemon.metric("eewd_alerts_total")) == (503, 1, 1)
    assert daemon.stop() == 0
    client.wait("eewd/alerts", event_id=event_id, status="final")


def test_reloads_change_stations_without_a_gap_and_bad_files_change_nothing(
    quake, tmp_path, broker, client, start_daemon
):
    with closing(ServerThread()) as server:
        settings = f'{three_stations(broker.port)}\n[[seedlink]]\nhost = "127.0.0.1"\nport = {server.port}'
        daemon = start_daemon(f'exclude_stations = ["CI.CLC"]\n{settings}')
        client.wait("eewd/status", excluded_stations=["CI.CLC"])
        daemon.reload(f"alert_magnitud = 9\n{settings}")
        assert "Did you mean `alert_magnitude`" in daemon.log
        assert (daemon.metric("eewd_stations"), daemon.metric("eewd_config_in_force")) == (2, 0)

        daemon.reload(settings)
        wait_for(lambda: daemon.metric("eewd_link_up", link="seedlink"))
        quake.date(origin_ago_s=UNTIL_S)
        server.send(quake.packets)
        event_id = client.wait("eewd/alerts", station_count=3)["event_id"]
        assert daemon.metric("eewd_config_in_force") == 1

        metadata = (tmp_path / "stations.csv").read_text()
        (tmp_path / "stations.csv").write_text("")
        daemon.reload(settings)
        assert "The last reload failed" in daemon.health()[1]["problems"][-1]
        (tmp_path / "stations.csv").write_text(metadata)
        daemon.reload(f'topic_prefix = "other"\nalert_magnitude = 10\n{settings}')
        assert daemon.health()[1]["problems"][-1] == "A change to `topic_prefix` waits for a restart."
        assert daemon.stop() == 0
        client.wait("eewd/alerts", event_id=event_id, status="final")  # its thresholds were fixed when it began


def test_a_saved_event_replays_to_the_live_alert(quake, tmp_path, broker, client, start_daemon):
    site = '[[sites]]\nname = "Trona \\"镇\\""\nlatitude = 35.76\nlongitude = -117.37'
    daemon = start_daemon(f'profile = "sichuan-yunnan"\n{three_stations(broker.port)}\n{site}')
    send_just_past(client, quake)
    client.wait("eewd/alerts")
    wait_until_fed(daemon, quake)
    wait_for(lambda: daemon.metric("eewd_packet_to_publish_seconds_count"))
    (tmp_path / "stations.csv").write_text("being edited")
    assert daemon.stop() == 0
    live = client.wait("eewd/alerts", status="final")

    folder = tmp_path / "state" / "events" / live["event_id"]
    assert live["event_id"] in (folder / "quakeml.xml").read_text()
    assert "port" not in (folder / "eewd.toml").read_text()
    replay = eewd("replay", folder, "--config", folder / "eewd.toml", "--json")
    (replayed,) = [m for m in json_lines(replay.stdout) if m.get("alert") and m["status"] == "final"]
    assert km_between(live["origin"], replayed["origin"]["latitude"], replayed["origin"]["longitude"]) < 5
    origins = [datetime.fromisoformat(message["origin"]["time"]).timestamp() for message in (live, replayed)]
    assert origins[0] == pytest.approx(origins[1], abs=1)
    assert live["magnitude"]["value"] == pytest.approx(replayed["magnitude"]["value"], abs=0.3)
    assert replayed["shaking"]["sites"][0]["name"] == 'Trona "镇"'


def test_a_disk_that_takes_no_byte_stops_no_alert_and_the_journal_catches_up(
    quake, tmp_path, broker, client, start_daemon
):
    daemon = start_daemon(three_stations(broker.port))
    _, most = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, most))
    send_just_past(client, quake)
    first = client.wait("eewd/alerts")
    wait_for(lambda: "cannot be saved" in str(daemon.health()) and not daemon.metric("eewd_journal_up"))
    assert daemon.metric("eewd_can_alert") == daemon.metric("eewd_degraded") == 1
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (most, most))
    wait_for(lambda: daemon.metric("eewd_journal_up"))
    assert daemon.stop() == 0
    assert list((tmp_path / "state" / "events").iterdir()) == []
    with closing(sqlite3.connect(tmp_path / "state" / "journal.sqlite")) as db:
        assert first in [json.loads(payload) for (payload,) in db.execute("SELECT payload FROM messages")]


def test_systemd_hears_of_readiness_progress_and_the_stop_and_the_log_is_json(quake, tmp_path, broker, start_daemon):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")  # a free abstract name
        systemd.settimeout(PATIENCE_S)
        address = f"@{systemd.getsockname()[1:].decode()}"
        daemon = start_daemon(f'log_format = "json"\n{three_stations(broker.port)}', NOTIFY_SOCKET=address)
        assert [systemd.recv(64) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        while select.select([systemd], [], [], 0)[0]:  # the socket holds only a few
            systemd.recv(64)
        daemon.process.terminate()
        assert b"STOPPING=1" in iter(lambda: systemd.recv(64), None)
    assert daemon.process.wait(PATIENCE_S) == 0
    assert {tuple(line) for line in json_lines(daemon.log)} == {("time", "level", "message")}
