"""Two network stages' publishers on a real broker."""

import asyncio
import re

import pytest

from eewd.cluster.arbiter import SAME_NEWS_S
from eewd.cluster.redundant_publisher import RedundantPublisher
from eewd.config.model import Mqtt
from eewd.core.messages import StatusMessage
from eewd.core.tasks import cancel_all
from eewd.mqtt.topics import Topics
from eewd.publish.journal import Journal
from eewd.publish.lifecycle import Lifecycle
from eewd.publish.site_board import no_warning
from tests.support.messages import at, event, sized
from tests.support.waiting import until


class Twin(RedundantPublisher):
    def __init__(self, number, port, folder, **mqtt):
        lifecycle = Lifecycle(stage_number=number)
        super().__init__(
            Mqtt(port=port, **mqtt),
            Topics("eewd", "live"),
            lifecycle,
            Journal(folder / str(number)),
            lambda: at(7),
            number,
        )
        self.task = asyncio.create_task(self.run())

    def say(self, state):
        self.send_status(StatusMessage(state=state, sent=None, problems=(f"stage {self._number}",)))

    async def stop(self, final):
        await self.hand_over()
        self.offer(final)
        self.close()
        await asyncio.wait_for(self.task, 60)


def run(scenario, ports, folder, **mqtt):
    async def with_twins():
        twins = [Twin(number, port, folder, **mqtt) for number, port in enumerate(ports, 1)]
        try:
            await until(lambda: all(twin._peer_runs and twin._settled for twin in twins))
            await scenario(*twins)
        finally:
            await cancel_all([twin.task for twin in twins])

    asyncio.run(with_twins())


@pytest.fixture
def patient(monkeypatch):
    """However slowly the test runs, no stage gives up on its peer or on the broker."""
    monkeypatch.setattr("eewd.cluster.redundant_publisher.ABSENT_S", 60)
    monkeypatch.setattr("eewd.cluster.redundant_publisher.LISTEN_FIRST_S", 60)
    monkeypatch.setattr("eewd.cluster.redundant_publisher.CATCH_UP_S", 1.5)
    monkeypatch.setattr("eewd.cluster.redundant_documents.FIRST_CAP_WAIT_S", 60)
    monkeypatch.setattr("eewd.mqtt.link.DEADLINE_S", 60)


def cap_types(client):
    documents = [each.payload for each in list(client.heard) if each.topic == "eewd/cap"]
    return [re.search("<msgType>(.*?)<", each.decode())[1] for each in documents]


def told(client):
    client.catch_up()
    return [(message["event_id"], message["status"]) for message in client.on("eewd/events/")]


def test_a_stage_that_is_stopped_leaves_its_event_to_the_other(broker, client, tmp_path):
    async def scenario(first, second):
        first.offer(event("a", 1, "new"))
        await until(lambda: "a" in second.lifecycle.events)
        second.offer(event("b", 1, "new"))
        await first.stop(event("a", 2, "final"))
        assert ("a", "final") not in told(client)
        assert client.on("eewd/status") == []
        await second.stop(event("b", 2, "final"))

    run(scenario, [broker.port] * 2, tmp_path)
    assert [each for each in told(client) if each[1] != "update"] == [("a", "new"), ("a", "final")]
    assert [status["state"] for status in client.on("eewd/status")] == ["offline"]


def test_a_stage_that_was_cut_off_does_not_tell_it_all_again(broker, gate, client, tmp_path, patient):
    async def scenario(first, second):
        gate.shut()
        for twin, event_id in ((first, "a"), (second, "b")):
            twin.offer(event(event_id, 1, "new"))
        await until(lambda: client.on("eewd/alerts"))
        for twin, event_id in ((first, "a"), (second, "b")):
            twin.offer(event(event_id, 2, "final"))
        await until(lambda: len(client.on("eewd/alerts")) == 2)
        gate.open()
        await until(lambda: "b" in first.lifecycle.events)
        first.close()
        await asyncio.wait_for(first.task, 60)
        await until(lambda: second._witness.problem is None)

    run(scenario, [gate.port, broker.port], tmp_path)
    assert told(client) == [("b", "new"), ("b", "final")]


def test_a_stage_whose_link_is_held_up_does_not_open_the_event_again(broker, gate, client, tmp_path, patient):
    async def scenario(first, second):
        gate.sending.clear(), gate.receiving.clear()
        first.offer(event("a", 1, "new"))
        second.offer(event("b", 1, "new"))
        await until(lambda: client.on("eewd/alerts"))
        gate.release()
        await until(lambda: "b" in second._pulse.follows or "a" in second._pulse.follows)

    run(scenario, [gate.port, broker.port], tmp_path)
    assert told(client) == [("b", "new")]


def test_a_claim_that_is_answered_too_late_opens_no_second_event(broker, gate, client, tmp_path, patient):
    async def scenario(first, second):
        gate.receiving.clear()
        first.offer(event("a", 1, "new"))
        await until(lambda: second._pulse.claims)
        second.offer(event("b", 1, "new"))
        await until(lambda: client.on("eewd/alerts"))
        gate.release()
        await until(lambda: second._pulse.follows)

    run(scenario, [gate.port, broker.port], tmp_path)
    assert told(client) == [("b", "new")]


def test_two_stages_that_raise_one_alert_send_one_cap_alert(broker, gate, client, tmp_path, patient):
    async def scenario(first, second):
        first.offer(event("a", 1, "new", alert=False))
        await until(lambda: "a" in second.lifecycle.events)
        second.on_delay = lambda seconds: gate.sending.clear()  # between its JSON and its CAP
        second.offer(event("b", 1, "new"), arrived_ns=1)
        await until(lambda: first.lifecycle.events["a"].last.alert)
        await asyncio.sleep(SAME_NEWS_S)
        first.offer(sized(event("a", 2, station_count=12), 7.0))
        await until(lambda: first.snapshot().published_count == 2)
        gate.release()
        await until(lambda: len(cap_types(client)) == 2)

    run(scenario, [broker.port, gate.port], tmp_path)
    assert cap_types(client) == ["Alert", "Update"]


@pytest.mark.parametrize(("status", "documents"), [("update", ["Alert"]), ("cancel", [])])
def test_a_document_that_was_lost_with_the_connection_yields_to_the_peer(
    broker, gate, client, tmp_path, patient, status, documents
):
    async def scenario(first, second):
        first.on_delay = lambda seconds: gate.shut()  # once the broker has the JSON
        first.offer(event("a", 1, "new"), arrived_ns=1)
        await until(lambda: "a" in second.lifecycle.events and not second._peer_runs)
        first.offer(event("a", 2, status))
        second.offer(event("b", 2, status))
        await until(lambda: second.snapshot().published_count and second.documents.are_sent)
        gate.open()
        await until(lambda: first.documents.are_sent)

    run(scenario, [gate.port, broker.port], tmp_path)
    client.catch_up()
    assert cap_types(client) == documents


def test_a_stage_that_dies_between_an_alerts_two_topics_has_still_opened_it(broker, client, tmp_path):
    async def scenario(first, second):
        client.publish("eewd/alerts", event("a", 1, "new").to_json())
        await until(lambda: "a" in second.lifecycle.events)
        await cancel_all([first.task])
        second.offer(event("b", 1, "new"))
        second.offer(event("b", 2, "final"))
        await until(lambda: client.on("eewd/events/"))

    run(scenario, [broker.port] * 2, tmp_path)
    assert {event_id for event_id, _ in told(client)} == {"a"}


def test_a_stage_that_has_spoken_to_a_cluster_keeps_its_subscriptions(broker, client, tmp_path):
    async def scenario(first, second):
        first.offer(event("a", 1, "new"))
        await until(lambda: cap_types(client) and first.documents.are_sent)
        for topic, event_id in (("eewd/alerts", "b"), ("eewd/events/c", "c")):
            client.publish(topic, event(event_id, 2, "new").to_json())
        await until(lambda: "c" in first.lifecycle.events)
        assert "b" in first.lifecycle.events

    run(scenario, [broker.port] * 2, tmp_path, other_nodes=[f"localhost:{broker.port}"])


def test_a_stage_that_is_stopped_as_it_comes_back_listens_before_it_ends_an_event(broker, gate, client, tmp_path):
    async def scenario(first, second):
        gate.shut()
        await until(lambda: not first._peer_runs)
        for twin, event_id in ((first, "a"), (second, "b")):
            twin.offer(event(event_id, 1, "new"))
        await until(lambda: client.on("eewd/alerts"))
        gate.open()
        await first.stop(event("a", 2, "final"))
        await second.stop(event("b", 2, "final"))

    run(scenario, [gate.port, broker.port], tmp_path)
    assert told(client) == [("b", "new"), ("b", "final")]


def test_subscribers_hear_the_stage_that_can_alert_and_the_will_of_the_last(gate, client, tmp_path):
    async def scenario(first, second):
        first.say("down")
        second.say("ok")
        await until(lambda: first._peer_can_alert)
        await until(lambda: any(status["state"] == "ok" for status in client.on("eewd/status")))
        await second.stop(event("b", 1, "cancel"))
        await until(lambda: client.on("eewd/status")[-1]["state"] == "down" and first._witness.problem is None)
        assert "offline" not in [status["state"] for status in client.on("eewd/status")]
        gate.shut()
        await until(lambda: client.on("eewd/status")[-1]["state"] == "offline")

    run(scenario, [gate.port] * 2, tmp_path)


async def both_follow(first, second):
    first.say("ok"), second.say("ok")
    first.offer(event("a", 1, "new"))
    await until(lambda: "a" in second.lifecycle.events)
    second.offer(event("b", 1, "new"))
    await until(lambda: "a" in first._pulse.follows and first._peer_can_alert and second._peer_can_alert)


def warn(twin, level):
    twin.send_site(no_warning("town", "live", "mmi", at(7)).model_copy(update={"level": level}))


def test_an_operators_cancel_outlasts_a_lost_connection_and_outranks_the_peer(broker, gate, client, tmp_path):
    async def scenario(first, second):
        await both_follow(first, second)
        gate.shut()
        assert first.withdraw("a", "")
        await until(lambda: not second._peer_runs)
        second.offer(event("b", 2))
        await until(lambda: len(client.on("eewd/alerts")) == 2)
        assert not first.has_cancelled("a")
        gate.open()
        await until(lambda: first.has_cancelled("a"))

    run(scenario, [gate.port, broker.port], tmp_path)
    assert client.wait("eewd/alerts", status="cancel") == max(
        client.on("eewd/alerts"), key=lambda each: each["sequence"]
    )


@pytest.mark.parametrize("fault", ["hangs", "starts afresh"])
def test_a_faulty_first_stage_leaves_the_sites_and_the_end_to_the_second(broker, client, tmp_path, fault):
    async def scenario(first, second):
        await both_follow(first, second)
        if fault == "hangs":
            first.engine_seen_s = 0
        else:
            first.offer(event("a", 2, "final"))
            warn(first, "none")
            first.abandon("a fault")
        warn(second, "severe")
        await until(lambda: client.on("eewd/sites/"))
        second.offer(event("b", 2))
        second.offer(event("b", 3, "final"))
        await until(lambda: client.on("eewd/alerts")[-1]["status"] == "final")

    run(scenario, [broker.port] * 2, tmp_path)
    assert client.on("eewd/sites/")[0]["level"] == "severe"


def test_a_sites_warning_outlasts_a_moment_of_catching_up(broker, gate, client, tmp_path, patient, monkeypatch):
    monkeypatch.setattr("eewd.cluster.redundant_publisher.CATCH_UP_S", 0.1)

    async def scenario(first, second):
        gate.receiving.clear()
        first.say("ok")
        await until(lambda: client.on("eewd/status"))
        first._catch_up()
        warn(first, "severe")
        await until(lambda: first._settled)
        gate.release()
        await until(lambda: client.on("eewd/sites/"))

    run(scenario, [gate.port, broker.port], tmp_path)
    assert client.on("eewd/sites/")[0]["level"] == "severe"
