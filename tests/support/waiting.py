import asyncio
import itertools
import os
import socket
import time
from contextlib import suppress

PATIENCE_S = 60
_FIRST_PORT = 10_000 + os.getpid() % 22 * 1000  # processes that run side by side have their own
_PORTS = itertools.cycle(range(_FIRST_PORT, _FIRST_PORT + 1000))


def wait_for(condition, patience_s=PATIENCE_S):
    """The condition's first true value."""
    deadline_s = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "it never came true"
        time.sleep(0.02)
    return value


async def until(condition):
    return await asyncio.to_thread(wait_for, condition)


def free_port():
    """Under the range of outgoing connections, one of which could take it before it is used."""
    for port in _PORTS:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
