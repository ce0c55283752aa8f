"""What a station stage observes while the broker is away still reaches the network stage."""

from contextlib import closing

from tests.cluster.rig import Network
from tests.cluster.simulated import simulated_quake
from tests.support.client import Client
from tests.support.waiting import wait_for


def test_an_earthquake_during_a_broker_restart_is_told(broker, tmp_path):
    with closing(Network(simulated_quake(tmp_path), tmp_path)) as network:
        network.start(f"[mqtt]\nport = {broker.port}", networks=1)
        shares, listener = [network.stages[f"station-{n}"] for n in (1, 2)], network.stages["network-1"]
        broker.stop()
        network.shake()
        network.wait_for_the_last_data()
        assert listener.metric("eewd_picks_total") == 0
        broker.start()
        with closing(Client(broker.port)) as client:
            client.wait("eewd/alerts")
        wait_for(lambda: listener.metric("eewd_picks_total") == sum(each.metric("eewd_picks_total") for each in shares))
        assert listener.drops() == {}
