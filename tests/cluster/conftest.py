from contextlib import closing

import pytest

from tests.cluster.rig import Network
from tests.cluster.simulated import simulated_quake
from tests.support.brokers import NatsCluster
from tests.support.feeding import UNTIL_S
from tests.support.records import Ridgecrest, shared_folder


@pytest.fixture(params=["real", "simulated"])
def network(request, tmp_path):
    if request.param == "real":
        quake = Ridgecrest(shared_folder() / "recordings" / "2019-ridgecrest-m7.1", tmp_path, UNTIL_S)
    else:
        quake = simulated_quake(tmp_path)
    with closing(Network(quake, tmp_path)) as network:
        yield network
    for stage in network.stages.values():
        assert "Traceback" not in stage.log, stage.log


@pytest.fixture
def nats(tmp_path):
    cluster = NatsCluster(tmp_path)
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.stop()
