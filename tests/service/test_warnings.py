"""A real `eewd run`, killed while it warns."""

import io
import json
from contextlib import closing

import obspy

import eewd
from eewd.publish.journal_file import latest_warnings
from tests.support.feeding import UNTIL_S, send_just_past, three_stations
from tests.support.push import SECRET, PushServer, push_table
from tests.support.seedlink import ServerThread
from tests.support.sites import site_table
from tests.support.waiting import wait_for


def test_one_sensors_alert_is_journalled_and_saved_through_a_kill_9(quake, tmp_path, broker, client, start_daemon):
    header, *rows = (tmp_path / "stations.csv").read_text().splitlines()
    (tmp_path / "stations.csv").write_text("\n".join([header, *(row for row in rows if ",CCC," in row)]))
    daemon = start_daemon(f"[mqtt]\nport = {broker.port}\n{site_table('Home', 35.525, -117.365)}")
    send_just_past(client, quake)
    alert = client.wait("eewd/onsite/CI.CCC")
    (path,) = wait_for(lambda: list(tmp_path.glob("state/events/onsite-*-CI-CCC/warnings.jsonl")))
    wait_for(lambda: len(path.read_text().splitlines()) >= 2 and len(latest_warnings(tmp_path / "state", 9)) >= 2)
    daemon.kill()
    assert [json.loads(line)["type"] for line in path.read_text().splitlines()[:2]] == ["onsite", "site"]
    assert [each.type for each in latest_warnings(tmp_path / "state", 9)[:2]] == ["onsite", "site"]
    (replayed,) = eewd.replay(path.parent)
    assert json.loads(replayed.to_json())["p_time"] == alert["p_time"]


def test_a_restart_pushes_nothing_twice_and_the_evidence_is_kept(quake, tmp_path, broker, client, start_daemon):
    with closing(ServerThread()) as seedlink, closing(PushServer()) as server:
        settings = f'{three_stations(broker.port)}\n[[seedlink]]\nhost = "127.0.0.1"\nport = {seedlink.port}\n'
        daemon = start_daemon(f"{settings}{site_table()}{push_table(tmp_path, server.port)}[home_assistant]")
        client.wait("homeassistant/sensor/eewd/School_level/config", state_topic="eewd/sites/School")
        quake.date(origin_ago_s=UNTIL_S)
        seedlink.send(quake.packets)
        event_id = client.wait("eewd/alerts")["event_id"]
        wait_for(lambda: daemon.metric("eewd_pushes_total"))
        daemon.kill()
        client.catch_up()
        before = len(client.on("eewd/sites/School"))
        daemon.start()
        wait_for(lambda: any(each["event_id"] == event_id for each in client.on("eewd/sites/School")[before:]))
        shown = [daemon.get(route)[1] for route in ("/healthz", "/metrics", "/dashboard/scene", "/dashboard/frame")]
        assert daemon.stop() == 0
    assert len(set(server.titles)) == len(server.titles)
    assert all(" shaking at School" in title for title in server.titles)  # a stop is no all-clear
    client.catch_up()
    (document,) = (each.payload for each in client.heard if each.topic == "eewd/quakeml")
    for source in (io.BytesIO(document), tmp_path / "state" / "events" / event_id / "quakeml.xml"):
        (read,) = obspy.read_events(source)
        assert len(read.picks) == len(read.preferred_origin().arrivals) == 3
        assert read.amplitudes and read.station_magnitudes
    stored = [path.read_bytes() for path in (tmp_path / "state").rglob("*") if path.is_file()]
    assert SECRET not in str([daemon.log, shown, stored, [each.payload for each in client.heard]])
