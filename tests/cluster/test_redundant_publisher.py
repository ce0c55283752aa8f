"""Two network stages' publishers on a real broker."""

import asyncio

from eewd.cluster.redundant_publisher import RedundantPublisher
from eewd.config.model import Mqtt
from eewd.core.messages import StatusMessage
from eewd.core.tasks import cancel_all
from eewd.mqtt.topics import Topics
from eewd.publish.journal import Journal
from eewd.publish.lifecycle import Lifecycle
from tests.support.messages import at, event
from tests.support.waiting import until


class Twin(RedundantPublisher):
    def __init__(self, number, port, folder):
        lifecycle = Lifecycle(stage_number=number)
        super().__init__(
            Mqtt(port=port), Topics("eewd", "live"), lifecycle, Journal(folder / str(number)), lambda: at(7), number
        )
        self.task = asyncio.create_task(self.run())

    def say(self, state):
        self.send_status(StatusMessage(state=state, sent=None, problems=(f"stage {self._number}",)))

    async def stop(self, final):
        await self.hand_over()
        self.offer(final)
        self.close()
        await asyncio.wait_for(self.task, 60)


def run(scenario, ports, folder):
    async def with_twins():
        twins = [Twin(number, port, folder) for number, port in enumerate(ports, 1)]
        try:
            await until(lambda: all(twin._peer_runs for twin in twins))
            await scenario(*twins)
        finally:
            await cancel_all([twin.task for twin in twins])

    asyncio.run(with_twins())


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


def test_a_stage_that_was_cut_off_does_not_tell_it_all_again(broker, gate, client, tmp_path):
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
