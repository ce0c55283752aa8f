from contextlib import closing

import pytest

from tests.cluster.rig import Network
from tests.support.nats import NatsCluster


@pytest.fixture
def network(shared, tmp_path):
    with closing(Network(shared / "recordings" / "2019-ridgecrest-m7.1", tmp_path)) as network:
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
