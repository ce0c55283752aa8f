"""Today's daemon, in the place of a released one: on its journal, among its subscribers and beside its stages."""

import base64
import json
import shutil
import sqlite3
import time
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest

from eewd.core.packet import Packet
from eewd.core.times import from_datetime
from tests.release.interface import fetch, metric_series, published_fields, topic_form
from tests.release.released import EPICENTRE, FIXTURES, losses, released, validate_as_a_released_subscriber
from tests.support.client import Client
from tests.support.feeding import send, wait_until_fed
from tests.support.processes import Daemon
from tests.support.records import LiveQuake
from tests.support.seedlink import ServerThread
from tests.support.waiting import wait_for

DAEMON = released("daemon.json")
ROWS = released("journal/rows.jsonl")
SITE = '[[sites]]\nname = "School"\nlatitude = 30.5\nlongitude = 103.4'
UNTIL_S = 10


def saved_quake(folder):
    origin_ns = from_datetime(datetime.fromisoformat(released("replayed-finals.json")["saved"]["origin"]["time"]))
    return LiveQuake(FIXTURES / "saved-event", folder, UNTIL_S, origin_ns, EPICENTRE)


def test_the_journal_is_kept_whole_and_its_open_event_is_ended(tmp_path, broker, client, start_daemon):
    shutil.copytree(FIXTURES / "journal", tmp_path / "state")
    shutil.copy(FIXTURES / "saved-event" / "stations.csv", tmp_path)
    ended, left_open = {row["message"]["event_id"]: row["message"] for row in ROWS}.values()
    assert (ended["status"], left_open["status"]) == ("final", "update")
    daemon = start_daemon(f"[mqtt]\nport = {broker.port}")

    final = client.wait("eewd/events/", event_id=left_open["event_id"], status="final", alert=True)
    validate_as_a_released_subscriber([final])
    assert final["sequence"] > left_open["sequence"]
    assert losses(left_open["origin"], final["origin"]) == []
    assert final["magnitude"]["value"] == left_open["magnitude"]["value"]
    wait_for(lambda: any(not losses(ended, each) for each in json.loads(daemon.get("/dashboard/frame")[1])["events"]))
    assert daemon.metric("eewd_journal_up") == 1
    assert daemon.stop() == 0
    client.catch_up()
    assert client.on("eewd/events/") == [final]

    with closing(sqlite3.connect(tmp_path / "state" / "journal.sqlite")) as db:  # as the manual has operators do
        rows = db.execute("SELECT event_id, sequence, status, delivery, payload FROM messages ORDER BY id").fetchall()
    kept = [{"delivery": delivery, "message": json.loads(payload)} for *_, delivery, payload in rows]
    assert losses([*ROWS, {"message": final}], kept) == []
    assert [row[:3] for row in rows] == [
        tuple(row["message"][key] for key in ("event_id", "sequence", "status")) for row in kept
    ]


def test_every_route_metric_topic_and_field_is_still_served(tmp_path, broker, client, start_daemon):
    quake = saved_quake(tmp_path)
    with closing(ServerThread()) as server:
        link = f'[[seedlink]]\nhost = "127.0.0.1"\nport = {server.port}'
        daemon = start_daemon(f"[mqtt]\nport = {broker.port}\n{link}\n{SITE}")
        quake.date(origin_ago_s=3)
        send(client, quake.in_real_time())
        event_id = client.wait("eewd/alerts")["event_id"]
        wait_until_fed(daemon, quake)
        client.publish("eewd/waveforms/junk", b"junk")
        send(client, [quake.packets[0], Packet("XX.OTHER..HNZ", time.time_ns(), 100.0, np.ones(9, np.float32))])
        wait_for(lambda: sum(daemon.drops().values()) >= 3)
        assert set(DAEMON["metrics"]["whole"]) - metric_series(daemon.port) == set()
        wait_for(lambda: event_id in daemon.get("/dashboard/frame")[1])
        served = {route: list(fetch(daemon.port, route.format(event_id=event_id))[:2]) for route in DAEMON["routes"]}
        assert served == DAEMON["routes"]
        statuses = [daemon.health()[1]]
        assert daemon.stop() == 0
    client.wait("eewd/status", state="offline")
    client.catch_up()

    fields = published_fields(client.heard)
    assert DAEMON["fields"].keys() - fields.keys() == set()
    assert [
        topic + path for topic, paths in DAEMON["fields"].items() for path in paths if path not in fields[topic]
    ] == []
    on_released_topics = [each.payload for each in client.heard if topic_form(each.topic) in DAEMON["fields"]]
    validate_as_a_released_subscriber(statuses + [json.loads(each) for each in on_released_topics if each[:1] == b"{"])


class Eavesdropper(Client):
    """Hears the stages' batches too."""

    def _hear(self, client, userdata, message):
        self.heard.append(message)


@pytest.fixture
def start_stage(tmp_path, broker):
    stages = []

    def start(name, port_offset):
        (home := tmp_path / name).mkdir()
        shutil.copy(FIXTURES / "saved-event" / "stations.csv", home)
        stages.append(stage := Daemon(home, f"[mqtt]\nport = {broker.port}\n[stages]\nstation = 1\nnetwork = 2"))
        stage.config.write_text(
            stage.config.read_text().removesuffix(f"{stage.port}\n") + str(stage.port - port_offset)
        )
        stage.launch("--stage", name)
        stage.wait_until_linked()
        return stage

    yield start
    for stage in stages:
        stage.kill()
        assert "Traceback" not in stage.log, stage.log


def test_stages_take_released_batches_and_keep_their_topics_and_metrics(tmp_path, broker, client, start_stage):
    outcome = released("stages/outcome.json")
    with closing(Eavesdropper(broker.port, topics=["eewd/stages/#"])) as eavesdropper:
        station, quake = start_stage("station-1", 2), saved_quake(tmp_path)
        quake.date(origin_ago_s=UNTIL_S)
        send(client, quake.packets)
        wait_until_fed(station, quake)
        wait_for(lambda: "eewd/stages/station-1/observations/1" in {each.topic for each in eavesdropper.heard})
        assert set(DAEMON["metrics"]["station-1"]) - metric_series(station.port) == set()
        assert station.stop() == 0

        network = start_stage("network-1", 0)
        for batch in released("stages/batches.jsonl"):
            client.publish(batch["topic"], base64.b64decode(batch["base64"]))
        wait_for(lambda: network.metric("eewd_picks_total") == outcome["pick_count"])
        assert network.drops() == {}
        assert set(DAEMON["metrics"]["network-1"]) - metric_series(network.port) == set()
        wait_for(lambda: set(outcome["topics"]) <= {each.topic for each in eavesdropper.heard})
