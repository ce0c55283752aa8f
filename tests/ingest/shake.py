"""A Shake's side of a datacast, on loopback."""

import socket

DATAGRAM = b"{'ENZ', 1582315130.292, 14168, 14927, -16112}"


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def send(port, datagram=DATAGRAM, sender="127.0.0.1"):
    with socket.socket(type=socket.SOCK_DGRAM) as shake:
        shake.bind((sender, 0))
        shake.sendto(datagram, ("127.0.0.1", port))
