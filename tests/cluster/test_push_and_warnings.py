"""What the stages do with the sites' warnings."""

from contextlib import closing

from tests.cluster.rig import Network
from tests.cluster.simulated import EARTHQUAKE, simulated_quake
from tests.support.push import PushServer, push_table
from tests.support.sites import site, site_table
from tests.support.waiting import wait_for


def test_two_network_stages_push_each_level_once_though_the_first_is_killed(tmp_path, broker, client):
    with closing(PushServer()) as server, closing(Network(simulated_quake(tmp_path), tmp_path)) as network:
        place = site_table("Town", EARTHQUAKE.latitude + 0.3, EARTHQUAKE.longitude)
        network.start(f"[mqtt]\nport = {broker.port}\n{place}{push_table(tmp_path, server.port)}")
        client.wait("eewd/sites/Town", level="none")
        network.shake()
        server.wait("shaking at Town")
        wait_for(lambda: client.on("eewd/sites/Town")[-1]["level"] != "none")
        network.stages["network-1"].kill()
        client.catch_up()
        before = len(client.on("eewd/sites/Town"))
        network.wait_for_the_last_data()
        assert wait_for(lambda: client.on("eewd/sites/Town")[before:])[0]["level"] != "none"
        network.stop("network-2")
    levels = [each["level"] for each in client.on("eewd/sites/Town")]
    highest = next(level for level in ("severe", "strong", "felt") if level in levels)
    assert len(set(server.titles)) == len(server.titles)
    assert highest.replace("felt", "light") in server.titles[-1]


def test_a_station_stage_saves_the_waveforms_of_a_wavefield_warning(tmp_path, broker, client):
    with closing(Network(simulated_quake(tmp_path), tmp_path)) as network:
        network.add("station-1", f"[mqtt]\nport = {broker.port}\n[stages]\nstation = 1")
        network.stages["station-1"].wait_until_linked()
        client.publish("eewd/sites/School", warning := site("strong", cause="wavefield").to_json())
        (path,) = wait_for(lambda: list(tmp_path.glob("station-1/state/station-1/events/wavefield-*/warnings.jsonl")))
        wait_for(lambda: path.read_text() == f"{warning}\n")
