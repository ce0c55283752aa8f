from contextlib import closing

import pytest

from tests.support.brokers import Mosquitto
from tests.support.client import Client
from tests.support.feeding import UNTIL_S
from tests.support.gate import Gate
from tests.support.processes import Daemon
from tests.support.records import DEMO, Ridgecrest


@pytest.fixture
def broker(tmp_path):
    broker = Mosquitto(tmp_path)
    broker.start()
    yield broker
    broker.stop()


@pytest.fixture
def client(broker):
    with closing(Client(broker.port)) as client:
        yield client


@pytest.fixture
def gate(broker):
    with closing(Gate(broker.port)) as gate:
        yield gate


@pytest.fixture
def quake(tmp_path):
    return Ridgecrest(DEMO, tmp_path, UNTIL_S)


@pytest.fixture
def start_daemon(tmp_path):
    daemons = []

    def start(settings, **environment):
        daemons.append(Daemon(tmp_path, settings, **environment))
        daemons[-1].start()
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.kill()
        assert "Traceback" not in daemon.log, daemon.log
