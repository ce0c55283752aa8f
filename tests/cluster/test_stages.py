"""An earthquake through separate processes, and the loss of each kind in mid-earthquake."""

import subprocess

import pytest

from tests.support.processes import EEWD, json_lines
from tests.support.records import km_between
from tests.support.waiting import wait_for


def one_event(network, client):
    """The alert's messages, once its `final` has come."""
    final = client.wait("eewd/alerts", status="final")
    client.wait("eewd/status", state="offline")
    told = [(each["event_id"], each["sequence"], each["status"], each["sent"]) for each in client.on("eewd/alerts")]
    assert {event_id for event_id, *_ in told} == {final["event_id"]}, "\n".join(map(str, told))
    client.wait(f"eewd/events/{final['event_id']}", status="final")
    assert km_between(final["origin"], *network.quake.epicentre) < 25
    return client.on(f"eewd/events/{final['event_id']}")


def assert_in_order(messages):
    sequences = [message["sequence"] for message in messages]
    assert sequences == sorted(set(sequences))
    assert [message["status"] for message in messages] == ["new", *["update"] * (len(messages) - 2), "final"]


def problems(stage):
    return " ".join(stage.health()[1]["problems"])


def is_same_answer(message, other):
    return (
        km_between(message["origin"], other["origin"]["latitude"], other["origin"]["longitude"]) < 2
        and message["magnitude"]["value"] == pytest.approx(other["magnitude"]["value"], abs=0.1)
        and message["rupture"]["length_km"] == pytest.approx(other["rupture"]["length_km"], rel=0.2)
    )


def test_stages_give_the_answer_of_one_process(network, broker, client):
    mqtt = f"[mqtt]\nport = {broker.port}"
    network.add("whole", f'topic_prefix = "whole"\n{mqtt}')
    network.start(mqtt)
    network.shake()
    network.wait_for_the_last_data()
    stages, packet_count = network.stages, len(network.quake.packets)
    shares = stages["station-1"], stages["station-2"]
    wait_for(lambda: stages["whole"].metric("eewd_packets_total") == packet_count)
    wait_for(lambda: sum(share.metric("eewd_packets_total") for share in shares) == packet_count)
    assert [share.drops() for share in shares] == [{}, {}]
    for metric in ("eewd_picks_total", "eewd_live_stations"):
        count = stages["whole"].metric(metric)
        assert sum(share.metric(metric) for share in shares) == count > 0
        wait_for(lambda: stages["network-1"].metric(metric) == stages["network-2"].metric(metric) == count)  # noqa: B023
    client.wait("eewd/status", state="ok", live_station_count=count)
    network.stop("whole", "network-1", "network-2")

    messages, single = one_event(network, client), client.wait("whole/alerts", status="final")
    assert_in_order(messages)
    assert is_same_answer(messages[-1], single), (messages[-1], single)
    onsite = [sorted(message["station"] for message in client.on(f"{prefix}/onsite/")) for prefix in ("eewd", "whole")]
    assert onsite[0] == onsite[1] != []

    network.stop("station-1", "station-2")
    saved = network.folder.glob(f"station-?/state/station-?/events/{messages[0]['event_id']}/waveforms/*")
    assert sorted(path.stem for path in saved) == sorted({packet.channel_id for packet in network.quake.packets})


def test_killing_a_station_stage(network, broker, client):
    network.start(f"[mqtt]\nport = {broker.port}", networks=1)
    client.publish("eewd/stages/station-1/observations/1", b"\xff" * 100)
    wait_for(lambda: network.stages["network-1"].drops() == {"batch_damaged": 1})
    network.shake()
    wait_for(lambda: network.stages["network-1"].metric("eewd_picks_total"))
    network.stages["station-1"].kill()
    client.wait("eewd/alerts")
    wait_for(lambda: "station-1 is offline" in problems(network.stages["network-1"]))
    client.wait("eewd/status", state="degraded")
    network.wait_for_the_last_data()
    assert "offline" not in {status["state"] for status in client.on("eewd/status")}
    network.stop("network-1")
    assert_in_order(one_event(network, client))


def test_killing_the_network_stage_that_speaks(network, broker, client):
    network.start(f"[mqtt]\nport = {broker.port}")
    network.shake()
    first = client.wait(f"eewd/events/{client.wait('eewd/alerts')['event_id']}", alert=True)
    speaker, survivor = ("network-1", "network-2")[:: 1 if first["sequence"] % 2 else -1]
    network.stages[speaker].kill()
    wait_for(lambda: any(f"{speaker} is offline" in str(status["problems"]) for status in client.on("eewd/status")))
    assert network.stages[survivor].health()[0] == 200
    network.wait_for_the_last_data()
    assert "offline" not in {status["state"] for status in client.on("eewd/status")}
    network.stop(survivor)
    messages = one_event(network, client)
    assert_in_order(messages)
    assert {message["sequence"] % 2 for message in messages[:-1]} == {0, 1}
    assert sum(b"<msgType>Alert<" in each.payload for each in client.heard if each.topic == "eewd/cap") == 1


def test_killing_a_nats_node(nats, network, tmp_path):
    nodes = [option for port in nats.ports[1:] for option in ("--other-node", f"127.0.0.1:{port}")]
    login = ["--tls", "--ca-file", nats.certificate, "--user", "subscriber", "--password-file", nats.password_file]
    command = [*EEWD, "subscribe", "--json", "--port", str(nats.ports[0]), *nodes, *login]
    printed, log = tmp_path / "printed", tmp_path / "subscriber.log"
    with nats.client(2) as client, printed.open("w") as stdout, log.open("w") as stderr:
        subscriber = subprocess.Popen(command, stdout=stdout, stderr=stderr)
        try:
            network.start(nats.settings)
            wait_for(lambda: log.read_text().count("Waiting for alerts") >= 3)
            with nats.client(1) as forbidden:
                forbidden.publish("eewd/alerts", '{"event_id": "not-from-eewd", "status": "new"}')
            network.shake()
            # Of the alert; or, at Ridgecrest, of a small event seconds before it.
            client.wait("eewd/events/", status="new")
            nats.processes[0].kill()  # the first choice of network-1, of both station stages and of the subscriber
            network.wait_for_the_last_data()
            for name, stage in network.stages.items():
                wait_for(lambda: stage.health()[0] == 200)  # noqa: B023
                assert f"{nats.ports[0]}" in problems(stage), name
            client.wait("eewd/onsite/")
            network.stop("network-1", "network-2")
            messages = one_event(network, client)
            wait_for(lambda: '"final"' in printed.read_text())
        finally:
            subscriber.kill()
            subscriber.wait()
    # While a node's death keeps the two stages from hearing each other, both may speak.
    sequences = [message["sequence"] for message in messages]
    assert len(sequences) == len(set(sequences))
    assert messages[0]["status"] == "new"
    assert max(messages, key=lambda message: message["sequence"])["status"] == "final"
    assert {message["event_id"] for message in json_lines(printed.read_text())} == {messages[0]["event_id"]}
