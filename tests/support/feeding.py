"""Feed the demo's earthquake to a running daemon."""

from eewd.ingest.waveforms.miniseed import encode_miniseed
from tests.support.waiting import wait_for

UNTIL_S = 12  # after the origin; P reaches the demo's third station at 6.5 s


def three_stations(port):
    return f"min_stations = 3\n[mqtt]\nport = {port}"


def send(client, packets, topic="eewd/waveforms/any/thing"):
    for count, packet in enumerate(packets):
        client.publish(topic, b"".join(encode_miniseed(packet, version=2 + count % 2)))


def send_just_past(client, quake):
    quake.date(origin_ago_s=UNTIL_S)
    send(client, quake.packets)


def wait_until_fed(daemon, quake):
    wait_for(lambda: daemon.metric("eewd_packets_total") >= len(quake.packets))
