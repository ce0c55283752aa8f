"""A real `eewd run` with each kind of sensor, and what its health says of them."""

import time
from contextlib import closing, suppress

import numpy as np
import pytest

from eewd.core.geo import unproject
from eewd.core.packet import Packet
from eewd.core.times import SECOND_NS, to_ns
from tests.ingest.shake import free_udp_port, send
from tests.ingest.waveforms.firmware import firmware_messages
from tests.support import processes
from tests.support.records import km_between
from tests.support.seedlink import ServerThread
from tests.support.waiting import wait_for

HEADER = "network,station,latitude,longitude,channel,sensitivity,units,device_id,vertical_axis"
EPICENTRE = 18.0, -66.5
DEVICES_KM = [(-12, 3), (9, 11), (4, -14), (-6, 19), (21, -5), (-18, -13)]


def problems(daemon):
    return " ".join(daemon.health()[1]["problems"])


def test_it_says_that_it_starts_then_each_stations_latency_and_who_was_never_heard(tmp_path, broker, monkeypatch):
    rows = [f"XX,{name},46.{n},7,EHZ,4e8,m/s,," for n, name in enumerate(("FULL", "LOST", "MQTT", "SHAKE"))]
    (tmp_path / "stations.csv").write_text("\n".join([HEADER, *rows]))
    # Its warm-up lasts until the test has seen it.
    slow_start = (
        "import os, time, eewd.engine, eewd.service.input, eewd.cli.main\n"
        f"def wait(engine):\n    while not os.path.exists({str(tmp_path / 'seen')!r}): time.sleep(0.01)\n"
        "eewd.engine.Engine.warm_up, eewd.service.input.UNHEARD_S = wait, 0\n"
        "eewd.cli.main.main()"
    )
    monkeypatch.setattr(processes, "EEWD", [processes.EEWD[0], "-c", slow_start])
    port, counts = free_udp_port(), np.random.default_rng(0).integers(-50, 50, 400)
    with closing(ServerThread()) as server:
        seedlink = f'[[seedlink]]\nhost = "127.0.0.1"\nport = {server.port}\nstations = ["XX.FULL", "XX.LOST"]'
        datacast = f'[[datacast]]\nstation = "XX.SHAKE"\nport = {port}'
        daemon = processes.Daemon(tmp_path, f"[mqtt]\nport = {broker.port}\n{seedlink}\n{datacast}")
        daemon.launch()

        def first_health():
            with suppress(ConnectionError):
                return daemon.health()

        try:
            code, status = wait_for(first_health)
            assert (code, status["state"], status["problems"]) == (503, "down", ["eewd is starting."])
            (tmp_path / "seen").touch()
            daemon.wait_until_linked()
            wait_for(lambda: daemon.metric("eewd_link_up", link="datacast"))
            server.send([Packet("XX.FULL..EHZ", time.time_ns() - to_ns(4), 100.0, counts.astype(np.float32))])
            wait_for(lambda: "never been heard: XX.LOST, XX.SHAKE." in problems(daemon))
            send(port, f"{{'EHZ', {time.time() - 0.25:.3f}, {', '.join(map(str, counts[:25]))}}}".encode())
            wait_for(lambda: "never been heard: XX.LOST." in problems(daemon))
            full_s, shake_s = (
                daemon.metric("eewd_station_latency_seconds", station=f"XX.{each}") for each in ("FULL", "SHAKE")
            )
            assert (full_s >= 4, shake_s >= 0.24, daemon.metric("eewd_unheard_stations")) == (True, True, 1)
            assert daemon.metric("eewd_data_latency_seconds") == pytest.approx((full_s + shake_s) / 2, abs=0.01)
            assert daemon.stop() == 0
        finally:
            daemon.kill()
    assert "no progress" not in daemon.log


@pytest.mark.parametrize("bound", ["false", "true"])
def test_openeews_firmware_is_waited_for_and_raises_an_alert_from_its_own_topic(
    tmp_path, broker, client, start_daemon, bound
):
    places = [unproject(*EPICENTRE, *each) for each in DEVICES_KM]
    rows = [f"PR,OE{n},{latitude},{longitude},,,,A4CF1200000{n},z" for n, (latitude, longitude) in enumerate(places)]
    (tmp_path / "stations.csv").write_text("\n".join([HEADER, *rows]))
    daemon = start_daemon(f"bind_topics = {bound}\n[mqtt]\nport = {broker.port}\n[openeew]")
    wait_for(lambda: "6 OpenEEW devices are silent" in problems(daemon) and daemon.health()[1]["state"] == "degraded")

    rng, messages, origin_ns = np.random.default_rng(0), [], time.time_ns() - 8 * SECOND_NS
    for n, offset_km in enumerate(DEVICES_KM):
        distance_km = np.hypot(np.hypot(*offset_km), 10)
        since_p_s = np.maximum(np.arange(28 * 31) / 31.25 - 20 - distance_km / 5.8, 0)
        waves = sum(np.sin(2 * np.pi * hz * since_p_s) for hz in (1.1, 2.7, 5.3)) * np.minimum(since_p_s / 0.2, 1)
        axes = rng.normal(0, 0.05, (3, len(waves))) + np.outer([0.4, 0.4, 1], waves) * 300 / distance_km
        messages += firmware_messages(f"A4CF1200000{n}", axes, origin_ns - 20 * SECOND_NS, 31.25, rng)
    for _, payload in sorted(messages):
        client.publish("iot-2/evt/status/fmt/json", payload)
    origin = client.wait("eewd/alerts")["origin"]
    assert km_between(origin, *EPICENTRE) < 15
    assert daemon.drops() == {}
