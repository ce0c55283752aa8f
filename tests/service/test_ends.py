"""How a real `eewd run` ends an event that is interrupted, or that the operator cancels."""

import json
import resource
from contextlib import closing
from xml.etree import ElementTree

import pytest

from eewd.core.times import SECOND_NS
from tests.support.feeding import UNTIL_S, send_just_past, three_stations, wait_until_fed
from tests.support.processes import eewd
from tests.support.seedlink import ServerThread
from tests.support.waiting import wait_for


def caps(client):
    documents = [each.payload for each in list(client.heard) if each.topic == "eewd/cap"]
    return [
        {part.tag.partition("}")[2]: part.text for part in ElementTree.fromstring(each).iter()} for each in documents
    ]


def assert_one_chain(documents):
    documents = list({each["identifier"]: each for each in documents}.values())  # a restart may repeat the last
    assert [each["msgType"] == "Alert" for each in documents] == [True] + [False] * (len(documents) - 1)
    earlier = {f"{each['sender']},{each['identifier']},{each['sent']}" for each in documents[:-1]}
    assert earlier <= set(documents[-1]["references"].split())


def test_without_a_backlog_a_crashed_event_is_cut_short_and_says_so(quake, tmp_path, broker, client, start_daemon):
    daemon = start_daemon(f'cap_sender = "alerts.example.org"\n{three_stations(broker.port)}')
    send_just_past(client, quake)
    event_id = client.wait("eewd/alerts")["event_id"]
    waveforms = tmp_path / "state" / "events" / event_id / "waveforms"
    wait_for(lambda: caps(client) and len(list(waveforms.glob("*"))) == 9)
    daemon.kill()
    daemon.start()
    assert client.wait("eewd/alerts", event_id=event_id, status="final")["reason"].startswith("cut short")
    last = wait_for(lambda: "note" in caps(client)[-1] and caps(client)[-1])
    assert (last["sender"], last["urgency"], last["certainty"]) == ("alerts.example.org", "Immediate", "Likely")
    assert_one_chain(caps(client))
    assert len(list(waveforms.glob("*"))) == 9


def test_a_crashed_event_is_taken_up_again_from_the_servers_backlog(quake, tmp_path, broker, client, start_daemon):
    with closing(ServerThread()) as server:
        settings = f'{three_stations(broker.port)}\n[[seedlink]]\nhost = "127.0.0.1"\nport = {server.port}'
        daemon = start_daemon(settings)
        quake.date(origin_ago_s=UNTIL_S)
        killed_ns = quake.packets[-1].end_ns - 4 * SECOND_NS
        server.send([packet for packet in quake.packets if packet.end_ns <= killed_ns])
        first = client.wait("eewd/alerts")
        daemon.kill()
        server.send([packet for packet in quake.packets if packet.end_ns > killed_ns], to_nobody=True)
        daemon.start()
        resumed = wait_for(lambda: [each for each in client.on("eewd/alerts") if each["sequence"] > 100_000])[0]
        assert (resumed["event_id"], resumed["status"]) == (first["event_id"], "update")
        assert daemon.stop() == 0
    final = client.wait("eewd/alerts", status="final")
    assert {each["event_id"] for each in client.on("eewd/alerts")} == {first["event_id"]}
    folder = tmp_path / "state" / "events" / first["event_id"]
    replayed = json.loads(eewd("replay", folder, "--config", folder / "eewd.toml", "--json").stdout.splitlines()[-1])
    assert final["magnitude"]["value"] == pytest.approx(replayed["magnitude"]["value"], abs=0.2)
    assert final["magnitude"]["value"] > first["magnitude"]["value"]
    client.catch_up()
    assert_one_chain(caps(client))


def test_an_operators_cancel_holds_through_a_full_disk_and_a_restart(quake, broker, client, start_daemon):
    site = '[[sites]]\nname = "far"\nlatitude = 35.0\nlongitude = -118.0'
    daemon = start_daemon(f"{three_stations(broker.port)}\n{site}")
    client.wait("eewd/sites/far", level="none")
    send_just_past(client, quake)
    event_id = client.wait("eewd/alerts")["event_id"]
    client.wait("eewd/sites/far", event_id=event_id)
    wait_until_fed(daemon, quake)
    unknown = eewd("cancel", "mistyped", "--config", daemon.config)
    assert (unknown.returncode, event_id in unknown.stderr) == (1, True)

    _, most = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, most))
    assert eewd("cancel", event_id, "--config", daemon.config, "--reason", "a <blast>").returncode == 0
    assert client.wait("eewd/alerts", status="cancel")["reason"].endswith("a <blast>")
    wait_for(lambda: caps(client)[-1]["msgType"] == "Cancel" and client.on("eewd/sites/far")[-1]["level"] == "none")
    daemon.kill()
    assert "No daemon" in eewd("cancel", "--config", daemon.config).stderr
    daemon.start()
    assert daemon.stop() == 0
    client.catch_up()
    assert client.on("eewd/events/")[-1]["status"] == "cancel"
    assert_one_chain(caps(client))


def test_an_earthquake_that_began_while_eewd_was_down_is_told(quake, broker, client, start_daemon):
    with closing(ServerThread()) as server:
        daemon = start_daemon(f'{three_stations(broker.port)}\n[[seedlink]]\nhost = "127.0.0.1"\nport = {server.port}')
        daemon.kill()
        quake.date(origin_ago_s=UNTIL_S)
        server.send(quake.packets, to_nobody=True)
        daemon.start()
        assert client.wait("eewd/alerts")["status"] == "new"


def test_an_operators_cancel_holds_when_the_backlog_shows_the_earthquake_again(quake, broker, client, start_daemon):
    with closing(ServerThread()) as server:
        site = '[[sites]]\nname = "far"\nlatitude = 34.8\nlongitude = -118.0'
        daemon = start_daemon(
            f'{three_stations(broker.port)}\n[[seedlink]]\nhost = "127.0.0.1"\nport = {server.port}\n{site}'
        )
        quake.date(origin_ago_s=UNTIL_S)
        server.send(quake.packets)
        event_id = client.wait("eewd/alerts")["event_id"]
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
        assert eewd("cancel", event_id, "--config", daemon.config).returncode == 0
        daemon.kill()
        client.catch_up()
        client.heard.clear()
        daemon.start()
        wait_for(lambda: daemon.metric("eewd_open_events") and "backlog" not in str(daemon.health()))
        assert daemon.stop() == 0
    client.catch_up()
    assert {each["status"] for each in client.on("eewd/alerts")} <= {"cancel"}
    assert not [each for each in client.on("eewd/sites/") if each["cause"] == "event"]
