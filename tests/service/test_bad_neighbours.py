"""One sender or client misbehaves, and a real `eewd run` still tells of the earthquake."""

import resource
import socket
import threading
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

import numpy as np

from eewd.core.inventory import station_of
from eewd.core.packet import Packet
from eewd.ingest.waveforms.miniseed import encode_miniseed
from eewd.service.monitoring.http_server import MAX_CONNECTIONS
from tests.support.client import Client
from tests.support.feeding import UNTIL_S, send, send_just_past, three_stations, wait_until_fed
from tests.support.waiting import wait_for


def test_a_sensor_that_sends_megabytes_is_refused_and_named(quake, broker, client, start_daemon):
    daemon = start_daemon(three_stations(broker.port))
    (record,) = encode_miniseed(Packet("XX.FLOOD..HNZ", 0, 100.0, np.ones(1, np.float32)), version=3)
    quake.date(origin_ago_s=UNTIL_S)
    for first in range(0, len(quake.packets), 4):
        client.publish("eewd/waveforms/flood", record * (1_000_000 // len(record)))
        send(client, quake.packets[first : first + 4])
    client.wait("eewd/alerts")
    wait_until_fed(daemon, quake)
    assert "came from 'eewd/waveforms/flood'" in str(daemon.health())
    assert "overload" not in daemon.drops()


def test_one_message_from_tomorrow_neither_moves_the_clock_nor_ends_the_alert(quake, broker, client, start_daemon):
    daemon = start_daemon(three_stations(broker.port))
    send_just_past(client, quake)
    client.wait("eewd/alerts")
    tomorrow_ns, channel_ids = time.time_ns() + 86_400 * 10**9, {packet.channel_id for packet in quake.packets}
    packets = [Packet(channel_id, tomorrow_ns, 100.0, np.ones(5, np.float32)) for channel_id in channel_ids]
    present = [replace(each, start_ns=time.time_ns()) for each in packets]
    for sent in (packets, present + packets, present + packets):
        client.publish("eewd/waveforms/wrong", b"".join(record for each in sent for record in encode_miniseed(each)))
    wait_for(lambda: daemon.drops().get("future") == 3 * len(packets))
    assert "ahead of this host" not in str(daemon.health())
    assert daemon.metric("eewd_open_events") == 1


def test_a_bound_topic_speaks_only_for_its_own_stations(quake, broker, client, start_daemon):
    gateway = '[[gateways]]\nname = "hill"\nstations = ["ci.ccc", "CI.TOW2"]'
    daemon = start_daemon(f"bind_topics = true\n{three_stations(broker.port)}\n{gateway}")
    quake.date(origin_ago_s=UNTIL_S)
    others = [packet for packet in quake.packets if station_of(packet.channel_id) != "CI.CLC"]
    send(client, others, "eewd/waveforms/nobody")
    send(client, quake.packets, "eewd/waveforms/CI_CLC/any")
    wait_for(lambda: daemon.drops().get("wrong_topic") == len(others))
    assert "came from 'CI_CLC'" in str(daemon.health())
    assert client.on("eewd/events/") == []
    send(client, others, "eewd/waveforms/hill")
    client.wait("eewd/alerts")


def test_idle_http_connections_do_not_take_the_descriptors_that_the_broker_needs(quake, broker, start_daemon):
    daemon = start_daemon(three_stations(broker.port))
    resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (2 * MAX_CONNECTIONS,) * 2)
    with ExitStack() as idle:
        for _ in range(3 * MAX_CONNECTIONS):
            idle.enter_context(socket.create_connection(("127.0.0.1", daemon.port)))
        broker.stop()
        wait_for(lambda: daemon.metric("eewd_link_up") == 0)
        broker.start()
        wait_for(lambda: daemon.metric("eewd_link_up") == 2)
        with closing(Client(broker.port)) as client:
            send_just_past(client, quake)
            client.wait("eewd/alerts")
    assert len(daemon.log) < 10_000


def test_greedy_and_garbled_http_clients_cost_no_packet(quake, broker, client, start_daemon):
    daemon, done = start_daemon(three_stations(broker.port)), threading.Event()

    def fetch(path):
        for _ in range(5000):
            with suppress(OSError):
                if done.is_set() or not daemon.get(path):
                    return

    with socket.create_connection(("127.0.0.1", daemon.port)) as garbled:
        garbled.sendall(b"\x16\x03 no HTTP\r\n\r\n")
        assert b" 400 " in garbled.recv(100)
    threads = [threading.Thread(target=fetch, args=[path]) for path in ["/metrics"] * 18 + ["/dashboard/frame"] * 2]
    for thread in threads:
        thread.start()
    try:
        send_just_past(client, quake)
        client.wait("eewd/alerts")
        wait_until_fed(daemon, quake)
    finally:
        done.set()
        for thread in threads:
            thread.join()
    assert daemon.drops() == {}
