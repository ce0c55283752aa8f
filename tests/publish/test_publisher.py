import asyncio
import signal
from contextlib import asynccontextmanager, closing

import pytest

from eewd.config.model import Mqtt
from eewd.core.tasks import cancel_all
from eewd.mqtt import link
from eewd.mqtt.topics import Topics
from eewd.publish.journal import Journal
from eewd.publish.lifecycle import Lifecycle
from eewd.publish.outputs import Outputs
from eewd.publish.publisher import Publisher
from eewd.publish.push.pusher import Pusher
from eewd.publish.site_board import no_warning
from tests.support.client import Client
from tests.support.messages import at, event, onsite
from tests.support.waiting import until


@asynccontextmanager
async def publishing(port, folder, now_s):
    publisher = Publisher(Mqtt(port=port), Topics("eewd", "live"), Lifecycle(), Journal(folder), lambda: at(now_s))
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
        publisher = Publisher(
            Mqtt(port=gate.port), Topics("eewd", "replay"), Lifecycle(), Journal(tmp_path), lambda: at(7)
        )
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
            publisher.offer(event("a", 1, alert=False))
            publisher.offer(event("a", 2))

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
            publisher.offer(event("old", at_s=10))
            for sequence in (1, 2, 3):
                publisher.offer(event("a", sequence, at_s=90))
                publisher.offer(event("b", sequence, at_s=90))
            gate.open()
        assert publisher.snapshot()[2:] == (2, 1)

    asyncio.run(scenario())
    client.catch_up()
    assert keys(client.on("eewd/alerts")) == [("a", 3), ("b", 3)]


def test_a_frozen_broker_is_noticed_and_the_message_is_not_lost(broker, client, tmp_path, monkeypatch):
    monkeypatch.setattr(link, "DEADLINE_S", 0.5)

    async def scenario():
        async with publishing(broker.port, tmp_path, now_s=7) as publisher:
            broker.process.send_signal(signal.SIGSTOP)
            publisher.offer(event())
            await until(lambda: publisher.link.problem)
            broker.process.send_signal(signal.SIGCONT)
        assert publisher.snapshot().published_count == 1

    asyncio.run(scenario())
    client.wait("eewd/alerts")


def test_an_expired_end_stays_off_the_alert_topic(broker, client, tmp_path):
    async def scenario():
        async with publishing(broker.port, tmp_path, now_s=100) as publisher:
            publisher.offer(event("old", status="final", at_s=10))
            publisher.offer(event("recent", status="final", at_s=90))

    asyncio.run(scenario())
    client.catch_up()
    assert keys(client.on("eewd/alerts")) == [("recent", 1)]
    assert sorted(keys(client.on("eewd/events/"))) == [("old", 1), ("recent", 1)]


def test_documents_follow_the_json_and_refer_to_what_was_published(broker, client, tmp_path):
    async def scenario():
        async with publishing(broker.port, tmp_path, now_s=7) as publisher:
            publisher.offer(event("a", 1))
            await until(lambda: documents(client, "cap"))
            publisher.offer(event("a", 2))
            publisher.offer(event("a", 3, "final"))

    asyncio.run(scenario())
    client.catch_up()
    order = [message.topic.split("/")[1] for message in client.heard if message.topic.startswith("eewd/")]
    assert order == ["alerts", "events", "cap", "alerts", "events", "alerts", "events", "cap", "quakeml", "status"]
    assert b"<references>eewd,live.a.1," in documents(client, "cap")[1]


def test_an_expired_end_leaves_quakeml_but_no_cap(broker, client, tmp_path):
    async def scenario():
        async with publishing(broker.port, tmp_path, now_s=100) as publisher:
            publisher.offer(event("old", status="final", at_s=10))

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


def test_an_alert_leaves_while_the_engines_loop_is_busy(broker, client, tmp_path):
    async def scenario():
        publisher = Publisher(
            Mqtt(port=broker.port), Topics("eewd", "live"), Lifecycle(), Journal(tmp_path), lambda: at(7)
        )
        outputs = Outputs(publisher, Pusher(publisher.topics, lambda: at(7)), lambda *_: None, pytest.fail)
        task = asyncio.create_task(outputs.run())
        await asyncio.sleep(0)
        outputs.send(event("a", 1, "new"), None)
        client.wait("eewd/alerts")  # this blocks the loop, as a long decision does
        await cancel_all([task])

    asyncio.run(scenario())


def test_an_outage_that_outlasts_the_expiry_still_ends_the_event(gate, client, tmp_path):
    async def scenario():
        async with publishing(gate.port, tmp_path, now_s=500) as publisher:
            gate.shut()
            await until(lambda: publisher.link.problem)
            publisher.offer(event("a", 1, "new"))
            publisher.offer(event("a", 2, "final"))
            gate.open()

    asyncio.run(scenario())
    client.catch_up()
    assert [message["status"] for message in client.on("eewd/events/")] == ["final"]
    assert len(documents(client, "quakeml")) == 1


def test_a_sites_warning_is_retained_and_names_the_published_event(broker, tmp_path):
    async def scenario():
        async with publishing(broker.port, tmp_path, now_s=7) as publisher:
            publisher.offer(event("a", 1, "final"))
            publisher.offer(event("a", 1, "new"))
            calm = no_warning("a/#", "live", "mmi", at(7))
            publisher.send_site(calm.model_copy(update={"level": "strong", "cause": "event", "event_id": "a"}))
            publisher.sites.fill(calm)

    asyncio.run(scenario())
    with closing(Client(broker.port)) as latecomer:
        assert latecomer.wait("eewd/sites/a%2F%23", level="strong")["event_id"].startswith("a-")
