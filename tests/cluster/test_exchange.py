"""What the stages learn from each other: the observations that an outage held up, and who is left out."""

from contextlib import closing

from eewd.core.messages import StatusMessage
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


def test_a_station_that_the_network_stage_leaves_out_raises_no_onsite_alert(broker, client, tmp_path):
    suspects = {f"XX.S{number:03}": "gain" for number in range(1, 13, 2)}
    status = StatusMessage(state="ok", sent=None, problems=(), suspect_stations=suspects)
    client.publish("eewd/status", status.to_json(), retain=True)
    with closing(Network(simulated_quake(tmp_path), tmp_path)) as network:
        network.add("station-1", f"[mqtt]\nport = {broker.port}\n[stages]\nstation = 1")
        network.stages["station-1"].wait_until_linked()
        network.shake()
        network.wait_for_the_last_data()
        network.stop("station-1")
    client.catch_up()
    alerted = {message["station"] for message in client.on("eewd/onsite/")}
    assert len(alerted) >= 3
    assert alerted.isdisjoint(suspects)
