import json
from contextlib import closing
from urllib.request import ProxyHandler, build_opener

from eewd.core.times import SECOND_NS
from eewd.ingest.waveforms.folder import WaveformFolder
from eewd.offline.simulate.recording import Scenario, write_simulation
from eewd.offline.simulate.scenarios import made_up_network
from eewd.offline.simulate.source import Earthquake
from eewd.recording.writer import new_recording
from tests.support.client import Client


def short_recording(home):
    """It plays in real time, so the stations are close and the quiet before P is brief."""
    quake, whole, short = Earthquake(6, 30, 103), home / "whole", home / "short"
    with new_recording(whole) as draft:
        write_simulation(draft, Scenario("near", made_up_network(30, 103, 6, 10), quake))
    with new_recording(short) as draft:
        for end_ns, packets in WaveformFolder(whole / "waveforms").batches(1.0):
            for packet in packets if end_ns > quake.time_ns - 3 * SECOND_NS else ():
                draft.add_packet(packet)
        for name in ("stations.xml", "event.json"):
            draft.add_file(name, (whole / name).read_bytes())
    return short


def test_it_alerts_on_its_own_broker_under_the_replay_prefix_and_leaves_nothing(tmp_path, broker, client, serve):
    config = tmp_path / "eewd.toml"
    config.write_text(f'state_dir = "state"\n[mqtt]\nport = {broker.port}\n')
    rehearsal = serve("replay", short_recording(tmp_path), "--config", config, "--live")
    with closing(Client(int(rehearsal.said(r"broker 127\.0\.0\.1:(\d+)")[1]))) as own:
        own.wait("eewd-replay/alerts", mode="replay")
        page_url = rehearsal.said(r"Dashboard: (\S+)")[1]
        with build_opener(ProxyHandler({})).open(f"{page_url}dashboard/scene") as scene:
            assert json.load(scene)["caption"]["synthetic"]
        assert rehearsal.stop() == 0
        own.wait("eewd-replay/alerts", status="final")
        assert {message.topic.partition("/")[0] for message in own.heard} == {"eewd-replay"}
    client.catch_up()
    assert not client.on("eewd")
    assert not (tmp_path / "state").exists()
    assert not list(rehearsal.scratch.iterdir())
