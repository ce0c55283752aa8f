"""The SeedLink links that the config calls for, changed without a gap in the data."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from eewd.config.credentials import seedlink_login, tls_context
from eewd.config.model import SeedLink
from eewd.config.stations import channels_of
from eewd.core.packet import Packet
from eewd.core.tasks import cancel_all, poll_until
from eewd.ingest.seedlink.client import SeedLinkClient
from eewd.ingest.seedlink.handshake import split_request

OVERLAP_S = 2.0
LONGEST_HANDOVER_S = 10.0  # a server may allow this host only one connection


@dataclass(frozen=True)
class ServerLink:
    """The connections to one server, among which a large request is spread."""

    settings: tuple[object, ...]
    channel_ids: frozenset[str]
    connections: list[SeedLinkClient]
    tasks: list[asyncio.Task[None]]

    @property
    def connected(self) -> bool:
        return all(client.connected for client in self.connections)

    @property
    def problem(self) -> str | None:
        problems = [client.problem for client in self.connections if client.problem]
        if not problems or len(self.connections) == 1:
            return next(iter(problems), None)
        return f"{problems[0]} Of the {len(self.connections)} connections to it, {len(problems)} had a problem."


class SeedLinks:
    def __init__(self, on_packet: Callable[[Packet], None], on_refused: Callable[[str], None]) -> None:
        self._on_packet, self._on_refused = on_packet, on_refused
        self.clients: dict[str, ServerLink] = {}  # by address
        self._tasks: set[asyncio.Task[None]] = set()

    def use(self, servers: Iterable[SeedLink], in_use: frozenset[str], since_ns: int | None = None) -> None:
        """A link that only loses channels stays as it is. One that is replaced runs on until its successor does.

        With `since_ns`, a new link begins with the server's backlog from that time, or live if that is refused.
        """
        before, self.clients = self.clients, {}
        for server in servers:
            channel_ids, old = frozenset(channels_of(server, in_use)), before.get(server.address)
            if not channel_ids:  # all its stations are other stages'
                continue
            if old and old.settings == _settings(server) and channel_ids <= old.channel_ids:
                self.clients[server.address] = before.pop(server.address)
            else:
                self.clients[server.address] = self._open(server, channel_ids, since_ns)
        if before:
            self._keep(asyncio.create_task(self._retire([task for link in before.values() for task in link.tasks])))

    async def close(self) -> None:
        await cancel_all(list(self._tasks))

    def _open(self, server: SeedLink, channel_ids: frozenset[str], since_ns: int | None) -> ServerLink:
        connections = [
            SeedLinkClient(
                server.host,
                server.port,
                share,
                self._on_packet,
                self._on_refused,
                tls=tls_context(server),
                poll_seconds=server.poll_seconds,
                login=partial(seedlink_login, server),
                since_ns=since_ns,
            )
            for share in split_request(channel_ids)
        ]
        tasks = [self._keep(asyncio.create_task(client.run())) for client in connections]
        return ServerLink(_settings(server), channel_ids, connections, tasks)

    async def _retire(self, tasks: list[asyncio.Task[None]]) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_HANDOVER_S):
                await poll_until(lambda: all(client.connected for client in self.clients.values()), 0.1)
                await asyncio.sleep(OVERLAP_S)  # the engine drops what comes twice
        await cancel_all(tasks)

    def _keep(self, task: asyncio.Task[None]) -> asyncio.Task[None]:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task


def _settings(server: SeedLink) -> tuple[object, ...]:
    """The context is another one once its CA file has changed."""
    return tls_context(server), server.poll_seconds, server.user, server.password_file, server.token_file
