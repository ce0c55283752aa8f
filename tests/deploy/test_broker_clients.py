"""The manual's Python, and Home Assistant's discovery, against the brokers as they are shipped."""

import asyncio
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

from eewd.config.load import load_config
from eewd.core.tasks import cancel_all
from eewd.mqtt.topics import Topics
from eewd.publish.home_assistant import Discovery
from tests.deploy.test_broker import installed, pytestmark  # noqa: F401
from tests.support.brokers import NatsCluster
from tests.support.messages import event, fresh
from tests.support.records import ROOT
from tests.support.sites import site_table
from tests.support.waiting import until, wait_for


@pytest.fixture
def shipped(installed):  # noqa: F811
    installed.start()
    return installed


@contextmanager
def running(page, shipped, folder):
    """The page's snippet, with only the broker's address changed. Yields what gives the lines that it has printed."""
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)
    (code,) = (each for each in snippets if "broker.example.org" in each)
    code = code.replace("broker.example.org", "127.0.0.1").replace("8883", str(shipped.broker.port))
    shutil.copy(shipped.certificate, folder / "ca.pem")
    (folder / "password").write_text("school\n")
    with (folder / "out").open("w") as out:
        process = subprocess.Popen([sys.executable, "-c", code], stdout=out, cwd=folder)
    try:
        yield lambda: (folder / "out").read_text().splitlines()
    finally:
        process.kill()
        process.wait()


@pytest.mark.parametrize("page", ["analysis/python.md", "warning/subscribing.md"])
def test_a_snippet_prints_each_alert_once(shipped, tmp_path, page):
    with running(page, shipped, tmp_path) as lines, shipped.client("eewd") as daemon:
        wait_for(lambda: daemon.publish("eewd/alerts", fresh(event("a", 1, "new"))) or lines())
        for payload in (fresh(event("a", 1, "new")), fresh(event("old"), -1), fresh(event("a", 2, "final"))):
            daemon.publish("eewd/alerts", payload)
        wait_for(lambda: "final" in lines()[-1])
        assert ["new" in line for line in lines()] == [True, False]


def assert_sites_come_and_go(mqtt_table, listener, folder):
    def standing():
        latest = {each.topic: each.payload for each in list(listener.heard)}
        return {topic.split("/")[3] for topic, payload in latest.items() if payload and "/sensor/" in topic}

    async def scenario(name):
        (folder / "eewd.toml").write_text(f"{mqtt_table}\n{site_table(name)}")
        discovery = Discovery(load_config(folder / "eewd.toml"), Topics("eewd", "live"), "homeassistant")
        task = asyncio.create_task(discovery.run())
        await until(lambda: standing() == {f"{name}_level"})
        await cancel_all([task])

    for name in ("Old", "New"):
        asyncio.run(scenario(name))


def test_mosquitto_carries_discovery(shipped, tmp_path):
    mqtt = f'[mqtt]\nport = {shipped.plain_port}\nuser = "eewd"\npassword_file = "{shipped.password_file}"'
    with shipped.client("school") as listener:
        assert_sites_come_and_go(mqtt, listener, tmp_path)


def test_nats_carries_discovery(tmp_path):
    nats = NatsCluster(tmp_path)
    try:
        nats.start()
        with nats.client(0, topics=["homeassistant/+/+/config", "homeassistant/+/+/+/config"]) as listener:
            assert_sites_come_and_go(nats.settings, listener, tmp_path)
    finally:
        nats.stop()
