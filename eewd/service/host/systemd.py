"""Tell systemd how the daemon is. Without systemd, nothing is sent."""

import asyncio
import os
import socket
from collections.abc import Callable
from contextlib import suppress

FEED_S = 0.5


def notify(assignment: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            abstract = address.startswith("@")
            sender.sendto(assignment.encode(), socket.MSG_DONTWAIT, f"\0{address[1:]}" if abstract else address)


async def feed_watchdog(stalled: Callable[[], bool]) -> None:
    """A lost link does not starve it: a restart would mend nothing, and would empty the filters."""
    while True:
        if not stalled():
            notify("WATCHDOG=1")
        await asyncio.sleep(FEED_S)
