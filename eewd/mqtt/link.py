"""Connections to the broker: a single one, and a link that comes back unaided."""

import asyncio
import logging
import re
import secrets
import socket
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any

import aiomqtt

from eewd.config.credentials import read_password, tls_context
from eewd.config.model import Mqtt
from eewd.core.errors import InputError
from eewd.core.tasks import outlast, until_first

DEADLINE_S = 3.0
KEEPALIVE_S = 5
CLOSE_S = 0.02
UNTRIED = "not connected yet"
TOPICS_AT_ONCE = 200

# What the library would log comes back as an exception too, and is reported once, with the broker's address.
_quiet = logging.Logger("aiomqtt", logging.CRITICAL)


FIRST_RETRY_S = 0.1
LONGEST_RETRY_S = 1.0  # short, because an alert may be waiting for the broker


def connect(
    broker: Mqtt,
    *,
    identifier: str | None = None,
    will: aiomqtt.Will | None = None,
    queue_type: type[asyncio.Queue[aiomqtt.Message]] | None = None,
) -> aiomqtt.Client:
    """A client for one `async with`. Entered again, it would deliver the publishes that had failed: stale alerts."""
    return aiomqtt.Client(
        broker.host,
        broker.port,
        username=broker.user,
        password=read_password(broker),
        tls_context=tls_context(broker),
        identifier=identifier,
        will=will,
        queue_type=queue_type,
        timeout=DEADLINE_S,
        keepalive=KEEPALIVE_S,
        logger=_quiet,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )


class BrokerLink:
    """`problem` is None exactly while the link is connected, and has its `subscriptions`, which are at QoS 0."""

    def __init__(
        self,
        broker: Mqtt,
        *,
        subscriptions: tuple[str, ...] = (),
        will: aiomqtt.Will | None = None,
        queue_type: type[asyncio.Queue[aiomqtt.Message]] | None = None,
        on_lost: Callable[[str], None] = lambda problem: None,
        first_node: int = 0,
    ) -> None:
        self.problem: str | None = UNTRIED
        self._subscriptions, self._will, self._queue_type = subscriptions, will, queue_type
        self.first_address = broker.address  # a link that fails over keeps its name
        self._nodes = deque(broker.nodes)
        self._nodes.rotate(-first_node)
        self.node = self._nodes[0]  # the one that `problem` is about
        self._on_lost = on_lost
        # The same in every attempt, so that the broker ends a half-dead earlier connection, and sends its will, first.
        self._identifier = f"eewd{secrets.token_hex(8)}"

    async def run(self, use: Callable[[aiomqtt.Client], Awaitable[None]]) -> None:
        """Hand each new connection to `use`, until `use` returns."""
        asyncio.get_running_loop().set_exception_handler(_pass_over_late_writes)
        failures, retry_s = 0, FIRST_RETRY_S
        while True:
            try:
                return await self._connect_and(use)
            except aiomqtt.MqttError as error:
                if self.problem is None:
                    failures, retry_s = 0, FIRST_RETRY_S
                self.node, self.problem = self._nodes[0], _with_cure(str(error), self._nodes[0])
            self._on_lost(self.problem)
            self._nodes.rotate(-1)
            failures += 1
            if failures % len(self._nodes) == 0:  # every node has been tried
                await asyncio.sleep(retry_s)
                retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    async def _connect_and(self, use: Callable[[aiomqtt.Client], Awaitable[None]]) -> None:
        try:
            client = connect(self._nodes[0], identifier=self._identifier, will=self._will, queue_type=self._queue_type)
        except InputError as error:  # credentials that are being replaced may be back by the next attempt
            raise aiomqtt.MqttError(str(error).removesuffix(".")) from None
        # aiomqtt connects in a thread, so a client that is cancelled as it opens or closes leaves its socket behind.
        stop = asyncio.Event()
        await outlast(asyncio.create_task(self._hold(client, use, stop)), stop.set)

    async def _hold(
        self, client: aiomqtt.Client, use: Callable[[aiomqtt.Client], Awaitable[None]], stop: asyncio.Event
    ) -> None:
        async def serve() -> None:
            await subscribe(client, self._subscriptions)
            self.node, self.problem = self._nodes[0], None
            await use(client)

        async def stopped() -> None:
            await stop.wait()

        try:
            await client.__aenter__()
        except aiomqtt.MqttError:
            with suppress(
                aiomqtt.MqttError, TimeoutError
            ):  # it closes the socket, then waits for a word that never comes
                await asyncio.wait_for(client.__aexit__(None, None, None), CLOSE_S)
            raise
        try:
            await until_first([serve(), stopped()])
        finally:
            await client.__aexit__(None, None, None)


async def subscribe(client: aiomqtt.Client, topics: Sequence[str]) -> None:
    """At QoS 0. aiomqtt returns a refusal and does not raise it, which would leave a link connected and deaf."""
    for first in range(0, len(topics), TOPICS_AT_ONCE):
        some = topics[first : first + TOPICS_AT_ONCE]
        for topic, code in zip(some, await client.subscribe([(topic, 0) for topic in some]), strict=False):
            if code not in (0, 1, 2):
                raise aiomqtt.MqttError(f"it refuses a subscription to {topic}")


def straight_to(hear: Callable[[aiomqtt.Message], None]) -> type[asyncio.Queue[aiomqtt.Message]]:
    """A `queue_type`. aiomqtt's own is unbounded, or else drops the newest, and costs a task for each message."""

    class Straight(asyncio.Queue[aiomqtt.Message]):
        def put_nowait(self, item: aiomqtt.Message) -> None:
            hear(item)

    return Straight


async def until_lost(client: aiomqtt.Client) -> None:
    """Raises MqttError as soon as the connection ends. Only the message iterator notices; a publish just times out."""
    try:
        async for _ in client.messages:
            pass
    except aiomqtt.MqttError:
        raise aiomqtt.MqttError("the connection was lost") from None


def _with_cure(problem: str, broker: Mqtt) -> str:
    if untrusted := re.search(r"certificate verify failed: (.*?)\.? \(_ssl", problem):
        return f"its certificate is not trusted ({untrusted[1]}); check the host name and the CA file"
    if re.search("Not authorized|Bad user name", problem):
        return "it refuses the login; check the user and the password file"
    if "SSL" in problem or "_ssl" in problem or (broker.tls and "reset by peer" in problem):
        return f"TLS did not start ({problem}); check that the port is the one for TLS"
    if problem == "Operation timed out":
        return f"it does not answer; check whether the port needs {'a client certificate' if broker.tls else 'TLS'}"
    return problem


def _pass_over_late_writes(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """aiomqtt asks to write a turn after a publish, by when the socket may be closed. The loss is reported anyway."""
    if not (isinstance(context.get("exception"), OSError) and "add_writer" in context["message"]):
        loop.default_exception_handler(context)
