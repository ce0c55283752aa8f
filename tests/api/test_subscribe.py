import asyncio
import logging
from contextlib import aclosing

import pytest

import eewd
from eewd.core.errors import InputError
from tests.support.messages import event, fresh, onsite
from tests.support.sites import site
from tests.support.waiting import PATIENCE_S, free_port, until


def heard(caplog, act, **options):
    """Until the event named `last`."""
    caplog.set_level(logging.INFO)

    async def collect(messages):
        async with aclosing(eewd.subscribe(**options)) as stream:
            async for message in stream:
                if getattr(message, "event_id", None) == "last":
                    return messages
                messages.append(message)

    async def scenario():
        collecting = asyncio.create_task(collect([]))
        await until(lambda: "Waiting" in caplog.text)
        await act()
        messages = await asyncio.wait_for(collecting, PATIENCE_S)
        assert asyncio.all_tasks() == {asyncio.current_task()}
        return messages

    return asyncio.run(scenario())


def test_each_alert_comes_once_and_typed_through_junk_and_an_outage(gate, client, caplog):
    first, second, alone = fresh(event("a", 1)), fresh(event("a", 2)), fresh(onsite())

    async def act():
        gate.shut()
        await until(lambda: "Lost the broker" in caplog.text)
        gate.open()
        await until(lambda: caplog.text.count("Waiting") == 2)
        client.publish("eewd/status", eewd.StatusMessage(state="offline", sent=None, problems=()).to_json())
        client.publish("eewd-drill/alerts", fresh(event("drill", mode="drill")))
        for payload in (alone, alone):
            client.publish("eewd/onsite/CI.CLC", payload)
        stray, old = fresh(event("stray", mode="replay")), fresh(event("old"), -1)
        for payload in (b"\xff", "{}", stray, old, first, first, second, first, fresh(event("last"))):
            client.publish("eewd/alerts", payload)

    messages = heard(caplog, act, port=gate.port)
    assert [type(message) for message in messages] == [eewd.OnsiteMessage, eewd.EventMessage, eewd.EventMessage]
    assert [message.to_json() for message in messages] == [alone, first, second]
    assert "eewd is offline" in caplog.text


def test_sites_the_heartbeat_and_replays_come_when_asked_for(broker, client, caplog):
    client.publish("eewd/sites/Left", fresh(site("severe", name="Left"), -1), retain=True)
    client.publish("eewd/sites/School", fresh(site("none"), -1), retain=True)

    async def act():
        client.publish("eewd/status", eewd.StatusMessage(state="ok", sent=None, problems=()).to_json())
        for topic in ("alerts", "events/a"):
            client.publish(f"eewd-replay/{topic}", event(mode="replay", expires=event().origin.time).to_json())
        client.publish("eewd/events/last", fresh(event("last")))

    messages = heard(caplog, act, port=broker.port, topics=["alerts", "events", "sites", "status"], also=["replay"])
    assert [(each.type, each.mode) for each in messages] == [("site", "live"), ("status", "live"), ("event", "replay")]
    assert messages[0].name == "School"


def test_a_first_connection_that_fails_raises():
    async def scenario():
        await anext(eewd.subscribe(port=free_port()))

    with pytest.raises(InputError, match="Check `host` and `port`"):
        asyncio.run(scenario())


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"topics": "alerts"}, "give a list of any of alerts"),
        ({"also": ["live!"]}, "'drill' or 'replay'"),
        ({"host": "127.0.0.1:1883"}, "the port on its own"),
        ({"password_file": "p"}, "^`password_file` needs a `user`"),
        ({"prefix": "a/#"}, "topic prefix"),
    ],
)
def test_a_mistake_raises_at_the_call(options, cure):
    with pytest.raises(ValueError, match=cure):
        eewd.subscribe(**options)
