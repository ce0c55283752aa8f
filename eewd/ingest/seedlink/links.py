"""The SeedLink links that the config calls for, changed without a gap in the data."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from eewd.config.credentials import tls_context
from eewd.config.model import SeedLink
from eewd.config.stations import channels_of
from eewd.core.packet import Packet
from eewd.core.tasks import cancel_all
from eewd.ingest.seedlink.client import SeedLinkClient

OVERLAP_S = 2.0
LONGEST_HANDOVER_S = 10.0  # a server may allow this host only one connection


class _Link(NamedTuple):
    settings: tuple[object, ...]
    channel_ids: frozenset[str]
    client: SeedLinkClient
    task: asyncio.Task[None]


class SeedLinks:
    def __init__(self, on_packet: Callable[[Packet], None], on_refused: Callable[[str], None]) -> None:
        self._on_packet, self._on_refused = on_packet, on_refused
        self._links: dict[str, _Link] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def clients(self) -> dict[str, SeedLinkClient]:
        """By address."""
        return {address: link.client for address, link in self._links.items()}

    def use(self, servers: Iterable[SeedLink], in_use: frozenset[str]) -> None:
        """A link that only loses channels stays as it is. One that is replaced runs on until its successor does."""
        before, self._links = self._links, {}
        for server in servers:
            channel_ids, old = frozenset(channels_of(server, in_use)), before.get(server.address)
            if not channel_ids:  # all its stations are other stages'
                continue
            if old and old.settings == _settings(server) and channel_ids <= old.channel_ids:
                self._links[server.address] = before.pop(server.address)
            else:
                self._links[server.address] = self._open(server, channel_ids)
        if before:
            self._keep(asyncio.create_task(self._retire([link.task for link in before.values()])))

    async def close(self) -> None:
        await cancel_all(list(self._tasks))

    def _open(self, server: SeedLink, channel_ids: frozenset[str]) -> _Link:
        client = SeedLinkClient(
            server.host,
            server.port,
            sorted(channel_ids),
            self._on_packet,
            self._on_refused,
            tls=tls_context(server),
            poll_seconds=server.poll_seconds,
        )
        return _Link(_settings(server), channel_ids, client, self._keep(asyncio.create_task(client.run())))

    async def _retire(self, tasks: list[asyncio.Task[None]]) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_HANDOVER_S):
                while not all(client.connected for client in self.clients.values()):  # noqa: ASYNC110
                    await asyncio.sleep(0.1)
                await asyncio.sleep(OVERLAP_S)  # the engine drops what comes twice
        await cancel_all(tasks)

    def _keep(self, task: asyncio.Task[None]) -> asyncio.Task[None]:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task


def _settings(server: SeedLink) -> tuple[object, ...]:
    """The context is another one once its CA file has changed."""
    return tls_context(server), server.poll_seconds
