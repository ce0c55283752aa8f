"""The rules are those of Home Assistant's pages on MQTT discovery, the MQTT sensor and the MQTT binary sensor."""

import asyncio
import json
import re
from contextlib import closing
from datetime import datetime

import pytest
from jinja2 import StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment

from eewd.config.model import Config
from eewd.core.messages import StatusMessage
from eewd.core.tasks import cancel_all
from eewd.core.times import to_datetime
from eewd.mqtt.topics import Topics
from eewd.publish.home_assistant import Discovery
from tests.support.client import Client
from tests.support.messages import at
from tests.support.sites import site
from tests.support.waiting import until

NAMES = ["School", "学校", "大坝", "a/b #1 {{ 7 }}"]
PER_SITE = 4


def config_of(port, names):
    sites = [{"name": name, "latitude": 1, "longitude": 2} for name in names]
    return Config.model_validate({"mqtt": {"port": port}, "sites": sites})


def standing(client):
    latest = {each.topic: each.payload for each in list(client.heard) if each.topic.startswith("homeassistant/")}
    return {topic: json.loads(payload) for topic, payload in latest.items() if payload}


def announce(port, client, *lists_of_names):
    async def scenario():
        discovery = Discovery(config_of(port, lists_of_names[0]), Topics("eewd", "live"), "homeassistant")
        task = asyncio.create_task(discovery.run())
        for names in lists_of_names:
            discovery.use(config_of(port, names))
            await until(lambda names=names: len(standing(client)) == 1 + PER_SITE * len(names))
        await cancel_all([task])

    asyncio.run(scenario())
    with closing(Client(port)) as latecomer:
        latecomer.catch_up()
        return standing(latecomer)


def render(template, message, now_s=6):
    def as_timestamp(moment):
        return (datetime.fromisoformat(moment) if isinstance(moment, str) else moment).timestamp()

    names = {"value_json": json.loads(message.to_json()), "now": lambda: to_datetime(at(now_s))}
    jinja = ImmutableSandboxedEnvironment(undefined=StrictUndefined)
    return jinja.from_string(template).render(names, as_timestamp=as_timestamp)


def test_each_site_is_a_device_whatever_its_name(broker, client):
    found = announce(broker.port, client, NAMES)
    for topic in found:
        assert re.fullmatch(r"homeassistant/(binary_)?sensor/eewd/[a-zA-Z0-9_-]+/config", topic)
    assert len({each["unique_id"] for each in found.values()}) == len(found) == 1 + PER_SITE * len(NAMES)
    assert len({each["device"]["identifiers"][0] for each in found.values()}) == 1 + len(NAMES)
    topics = Topics("eewd", "live")
    assert {(each["device"]["name"], each["state_topic"]) for each in found.values()} == {
        ("eewd", "eewd/status"),
        *((name, topics.site(name)) for name in NAMES),
    }


@pytest.mark.parametrize("runs", [[[NAMES, NAMES[:1]]], [[NAMES], [NAMES[:1]]]], ids=["reload", "restart"])
def test_a_site_that_is_removed_goes_away(broker, client, runs):
    found = [announce(broker.port, client, *run) for run in runs][-1]
    assert {each["device"]["name"] for each in found.values()} == {"eewd", "School"}


def test_what_the_entities_show(broker, client):
    found = {topic.split("/")[3]: each for topic, each in announce(broker.port, client, NAMES[:1]).items()}

    def states(message, now_s=6):
        kinds = ("level", "felt", "strong", "severe")
        return [render(found[f"School_{kind}"]["value_template"], message, now_s) for kind in kinds]

    assert states(site("strong")) == ["strong", "ON", "ON", "OFF"]
    assert states(site("none")) == states(site("severe"), now_s=40) == ["none", "OFF", "OFF", "OFF"]
    for state, expected in {"ok": "online OFF", "down": "online ON", "offline": "offline ON"}.items():
        templates = found["School_felt"]["availability_template"], found["cannot_alert"]["value_template"]
        assert render(" ".join(templates), StatusMessage(state=state, sent=None, problems=())) == expected
