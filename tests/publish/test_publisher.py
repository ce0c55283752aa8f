import asyncio
import signal
from contextlib import asynccontextmanager

from eewd.config.model import Mqtt
from eewd.core.tasks import cancel_all
from eewd.mqtt import link
from eewd.mqtt.topics import Topics
from eewd.publish.journal import Journal
from eewd.publish.publisher import Publisher
from tests.support.messages import at, event
from tests.support.onsite import onsite
from tests.support.waiting import until


@asynccontextmanager
async def publishing(port, folder, now_s):
    publisher = Publisher(Mqtt(port=port), Topics("eewd", "live"), Journal(folder), lambda: at(now_s))
    task = asyncio.create_task(publisher.run())
    try:
        await until(lambda: publisher.link.problem is None)
        yield publisher
        publisher.close()
        await asyncio.wait_for(task, 60)
    finally:
        await cancel_all([task])


def keys(messages):
    return [(message["event_id"], message["sequence"]) for message in messages]


def test_a_rehearsals_will_and_stop_are_not_live(gate, client, tmp_path):
    async def scenario():
        publisher = Publisher(Mqtt(port=gate.port), Topics("eewd", "replay"), Journal(tmp_path), lambda: at(7))
        task = asyncio.create_task(publisher.run())
        await until(lambda: publisher.link.problem is None)
        gate.shut()
        await until(lambda: client.on("eewd-replay/status"))
        gate.open()
        publisher.close()
        await asyncio.wait_for(task, 60)

    asyncio.run(scenario())
    client.catch_up()
    assert [status["mode"] for status in client.on("eewd-replay/status")] == ["replay", "replay"]


def test_topics_quality_of_service_and_sent(broker, client, tmp_path):
    async def scenario():
        async with publishing(broker.port, tmp_path, now_s=7) as publisher:
            publisher.send(event("a", 1, alert=False))
            publisher.send(event("a", 2))

    asyncio.run(scenario())
    client.wait("eewd/status", state="offline")
    assert keys(client.on("eewd/events/a")) == [("a", 1), ("a", 2)]
    assert keys(client.on("eewd/alerts")) == [("a", 2)]
    assert client.on("eewd/alerts")[0]["sent"] == "2027-01-15T08:00:07.000Z"
    assert {message.qos for message in client.heard} == {1}


def test_after_an_outage_only_the_newest_state_of_unexpired_events(gate, client, tmp_path):
    async def scenario():
        async with publishing(gate.port, tmp_path, now_s=100) as publisher:
            gate.shut()
            await until(lambda: publisher.link.problem)
            publisher.send(event("old", at_s=10))
            for sequence in (1, 2, 3):
                publisher.send(event("a", sequence, at_s=90))
                publisher.send(event("b", sequence + 5, at_s=90))
            gate.open()
        assert (publisher.published_count, publisher.expired_count) == (2, 1)

    asyncio.run(scenario())
    client.catch_up()
    assert keys(client.on("eewd/alerts")) == [("a", 3), ("b", 8)]


def test_a_frozen_broker_is_noticed_and_the_message_is_not_lost(broker, client, tmp_path, monkeypatch):
    monkeypatch.setattr(link, "DEADLINE_S", 0.5)

    async def scenario():
        async with publishing(broker.port, tmp_path, now_s=7) as publisher:
            broker.process.send_signal(signal.SIGSTOP)
            publisher.send(event())
            await until(lambda: publisher.link.problem)
            broker.process.send_signal(signal.SIGCONT)
        assert publisher.published_count == 1

    asyncio.run(scenario())
    client.wait("eewd/alerts")


def test_the_expired_end_of_an_earlier_run_stays_off_the_alert_topic(broker, client, tmp_path):
    async def scenario():
        async with publishing(broker.port, tmp_path, now_s=100) as publisher:
            publisher.send_owed(event("old", status="final", at_s=10))
            publisher.send_owed(event("recent", status="final", at_s=90))

    asyncio.run(scenario())
    client.catch_up()
    assert keys(client.on("eewd/alerts")) == [("recent", 1)]
    assert sorted(keys(client.on("eewd/events/"))) == [("old", 1), ("recent", 1)]


def test_documents_follow_the_json_and_refer_to_what_was_published(broker, client, tmp_path):
    async def scenario():
        async with publishing(broker.port, tmp_path, now_s=7) as publisher:
            publisher.send(event("a", 1))
            await until(lambda: documents(client, "cap"))
            publisher.send(event("a", 2))
            publisher.send(event("a", 3, "final"))

    asyncio.run(scenario())
    client.catch_up()
    order = [message.topic.split("/")[1] for message in client.heard if message.topic.startswith("eewd/")]
    assert order == ["alerts", "events", "cap", "alerts", "events", "alerts", "events", "cap", "quakeml", "status"]
    assert b"<references>eewd,live.a.1," in documents(client, "cap")[1]


def test_an_expired_end_leaves_quakeml_but_no_cap(broker, client, tmp_path):
    async def scenario():
        async with publishing(broker.port, tmp_path, now_s=100) as publisher:
            publisher.send_owed(event("old", status="final", at_s=10))

    asyncio.run(scenario())
    client.catch_up()
    assert (len(documents(client, "quakeml")), len(documents(client, "cap"))) == (1, 0)


def test_onsite_alerts_outlast_a_short_outage_but_never_go_stale(gate, client, tmp_path):
    async def scenario():
        async with publishing(gate.port, tmp_path, now_s=30) as publisher:
            gate.shut()
            await until(lambda: publisher.link.problem)
            publisher.send_onsite(onsite("XX.OLD", at_s=10))
            publisher.send_onsite(onsite("XX.NEW", at_s=25))
            gate.open()

    asyncio.run(scenario())
    client.catch_up()
    assert [(m["station"], m["sent"]) for m in client.on("eewd/onsite/")] == [("XX.NEW", "2027-01-15T08:00:30.000Z")]


def documents(client, topic):
    return [message.payload for message in list(client.heard) if message.topic == f"eewd/{topic}"]


def test_an_alert_is_on_the_wire_within_two_turns_of_the_loop(broker, client, tmp_path):
    async def scenario():
        async with publishing(broker.port, tmp_path, now_s=7) as publisher:
            publisher.send(event("a", 1, alert=False))
            await until(lambda: publisher.published_count == 1)
            publisher.send(event("a", 2))
            await asyncio.sleep(0)
            await asyncio.sleep(0)
            client.wait("eewd/alerts", sequence=2)  # this blocks the loop, as a long decision does

    asyncio.run(scenario())
