"""Raspberry Shake's UDP datacast. A datagram names no station, so the config says whose each port or sender is."""

import asyncio
import logging
import math
import re
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eewd.config.model import Datacast
from eewd.core.inventory import station_of
from eewd.core.packet import Packet
from eewd.core.tasks import cancel_all
from eewd.ingest.refusal import LATEST_NS, Refused

log = logging.getLogger(__name__)

RETRY_S = 2.0
SENDER_KEPT_S = 10.0  # for so long after its last datagram, no other sender may speak for a station
MAX_DATAGRAM_BYTES = 8192

_DATAGRAM = re.compile(rb"\s*\{\s*'(\w{3})'\s*,\s*(\d{1,11}(?:\.\d*)?)((?:\s*,\s*-?\d{1,10})+)\s*\}[\s\0]*")


def decode_datagram(datagram: bytes, channel_ids: Mapping[str, str]) -> Packet:
    """`{'EHZ', 1582315130.292, 14168, ...}`: a key of `channel_ids`, the time of the first sample, and the counts."""
    if len(datagram) > MAX_DATAGRAM_BYTES:
        raise Refused("too_large", f"a datagram of {len(datagram)} bytes; the limit is {MAX_DATAGRAM_BYTES}")
    if not (parts := _DATAGRAM.fullmatch(datagram)):
        raise Refused("malformed", "a datagram is not in the format of a Shake's datacast")
    code, start_ns = parts[1].decode(), round(float(parts[2]) * 1e6) * 1000
    if code not in channel_ids:
        raise Refused("unrequested", f"the station's metadata have no channel {code}")
    if not 0 < start_ns < LATEST_NS:
        raise Refused("bad_time", "a datagram has an impossible date")
    counts = np.array([int(count) for count in parts[3].split(b",")[1:]], np.float32)
    # The first Shakes sample at 50 Hz, as SHZ. The stamps cannot tell the rate, since datagrams get lost.
    return Packet(channel_ids[code], start_ns, 50.0 if code.startswith("S") else 100.0, counts)


@dataclass
class _Shake:
    channel_ids: dict[str, str]  # by channel code
    sender: str = ""
    heard_s: float = -math.inf


class DatacastPort(asyncio.DatagramProtocol):
    """`problem` says why the port is not open."""

    def __init__(self, address: str, on_packet: Callable[[Packet], None], on_refused: Callable[[str], None]) -> None:
        self.connected = False
        self.problem: str | None = None
        self.shakes: dict[str | None, _Shake] = {}  # by sender; None takes any
        self._address, self._on_packet, self._on_refused = address, on_packet, on_refused
        self._logged: set[str] = set()

    async def run(self, host: str, port: int) -> None:
        """Ends only when cancelled. At boot, the address may not be this host's yet."""
        loop = asyncio.get_running_loop()
        while True:
            try:
                transport, _ = await loop.create_datagram_endpoint(lambda: self, local_addr=(host, port))
                break
            except OSError as error:
                problem = (
                    f"eewd cannot listen for a datacast on {self._address} ({error.strerror})."
                    " Check that the address is this host's, and that no other program has the port."
                )
                if problem != self.problem:
                    log.warning("%s", problem)
                self.problem = problem
                await asyncio.sleep(RETRY_S)
        self.connected, self.problem = True, None
        log.info("Listening for a datacast on %s.", self._address)
        try:
            await loop.create_future()
        finally:
            self.connected = False
            transport.abort()

    def datagram_received(self, datagram: bytes, source: tuple[Any, ...]) -> None:
        sender, now_s = source[0].removeprefix("::ffff:"), time.monotonic()
        shake = self.shakes.get(sender) or self.shakes.get(None)
        try:
            if shake is None or (sender != shake.sender and now_s - shake.heard_s < SENDER_KEPT_S):
                raise Refused("unknown_device", "it is no station's `sender` under [[datacast]]")
            packet = decode_datagram(datagram, shake.channel_ids)
        except Refused as refusal:
            if refusal.reason not in self._logged:
                self._logged.add(refusal.reason)
                log.warning("%s to %s: %s. Such datagrams are dropped and counted.", sender, self._address, refusal)
            self._on_refused(refusal.reason)
        else:
            shake.sender, shake.heard_s = sender, now_s
            self._on_packet(packet)


class Datacasts:
    def __init__(self, on_packet: Callable[[Packet], None], on_refused: Callable[[str], None]) -> None:
        self._on_packet, self._on_refused = on_packet, on_refused
        self.ports: dict[str, DatacastPort] = {}  # by address
        self._tasks: dict[str, asyncio.Task[None]] = {}

    def use(self, tables: Iterable[Datacast], in_use: frozenset[str]) -> None:
        """A port that is still wanted stays open."""
        channel_ids: dict[str, dict[str, str]] = {}
        for channel_id in sorted(in_use, reverse=True):  # of two locations, the first is kept
            channel_ids.setdefault(station_of(channel_id).upper(), {})[channel_id[-3:]] = channel_id
        before, self.ports = self.ports, {}
        for table in tables:
            if table.station.upper() not in channel_ids:  # it is excluded, or another stage's
                continue
            if table.address not in self.ports:
                self.ports[table.address] = before.pop(table.address) if table.address in before else self._open(table)
                self.ports[table.address].shakes = {}
            self.ports[table.address].shakes[table.sender] = _Shake(channel_ids[table.station.upper()])
        for address in before:
            self._tasks.pop(address).cancel()

    async def close(self) -> None:
        await cancel_all(list(self._tasks.values()))

    def _open(self, table: Datacast) -> DatacastPort:
        port = DatacastPort(table.address, self._on_packet, self._on_refused)
        self._tasks[table.address] = asyncio.create_task(port.run(table.host, table.port))
        return port
