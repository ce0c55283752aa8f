"""An HTTP server that no client can turn against the engine: it has its own thread, and limits on all that it uses."""

import asyncio
import logging
import os
import selectors
import socket
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import ExitStack, asynccontextmanager, suppress

from aiohttp import web

from eewd.config.model import Http
from eewd.core.errors import InputError
from eewd.core.tasks import cancel_all, run_in_thread, until_first

MAX_CONNECTIONS = 100
IDLE_S = 30.0  # without a whole request
MAX_CORE_SHARE, BURST_S = 0.1, 0.2  # of the thread's CPU time: threads share one interpreter

_bad_requests = logging.Logger("aiohttp.server")
_bad_requests.parent = logging.getLogger(__name__)
_bad_requests.addFilter(lambda record: "http_exceptions" not in type(record.exc_info and record.exc_info[1]).__module__)


@asynccontextmanager
async def listen(where: Http, routes: Sequence[web.RouteDef]) -> AsyncIterator[None]:
    with ExitStack() as stack:
        try:
            addresses = dict.fromkeys(socket.getaddrinfo(where.host, where.port, type=socket.SOCK_STREAM))
            listeners = [
                stack.enter_context(socket.create_server(address, family=family, backlog=1024))
                for family, _, _, _, address in addresses
            ]
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
            raise InputError(
                f"Cannot listen on {where.address}: {cause}. Choose another `host` or `port` under [http]."
            ) from None
        loop = asyncio.SelectorEventLoop(_PacedSelector())
        serving = asyncio.create_task(run_in_thread(_Server().serve(listeners, routes), loop, "http"))
        await asyncio.sleep(0)
        try:
            yield
        finally:
            await cancel_all([serving])


class _PacedSelector(selectors.DefaultSelector):
    """Sleeps off the CPU time that its thread has used beyond its share, whatever clients made it do."""

    def __init__(self) -> None:
        super().__init__()
        self._credit_s, self._used_s, self._at_s = BURST_S, 0.0, time.monotonic()

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        used_s, now_s = time.thread_time(), time.monotonic()
        self._credit_s = min(self._credit_s + MAX_CORE_SHARE * (now_s - self._at_s), BURST_S) - (used_s - self._used_s)
        self._used_s, self._at_s = used_s, now_s
        if self._credit_s < 0:
            time.sleep(-self._credit_s / MAX_CORE_SHARE)
        return super().select(timeout)


class _Server:
    def __init__(self) -> None:
        self._active_s: dict[asyncio.BaseTransport, float] = {}  # each connection's last request, the oldest first

    async def serve(self, listeners: Sequence[socket.socket], routes: Sequence[web.RouteDef]) -> None:
        @web.middleware
        async def note(
            request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
        ) -> web.StreamResponse:
            if request.transport and self._active_s.pop(request.transport, None):
                self._active_s[request.transport] = time.monotonic()
            return await handler(request)

        app = web.Application(middlewares=[note])
        app.add_routes(routes)
        runner = web.AppRunner(app, access_log=None, logger=_bad_requests, shutdown_timeout=0.1)
        await runner.setup()
        assert runner.server
        try:
            await until_first([self._close_idle(), *(self._accept(each, runner.server) for each in listeners)])
        finally:
            for transport in self._active_s:
                _abort(transport)
            await runner.cleanup()

    async def _accept(self, listener: socket.socket, server: web.Server) -> None:
        loop = asyncio.get_running_loop()
        listener.setblocking(False)
        while True:
            try:
                connection, _ = await loop.sock_accept(listener)
            except OSError:  # no descriptor is free, or the client has gone
                await asyncio.sleep(0.1)
                continue
            self._active_s = {each: at_s for each, at_s in self._active_s.items() if _is_open(each)}
            if len(self._active_s) >= MAX_CONNECTIONS:  # the longest idle makes room, so that none can lock others out
                _abort(oldest := next(iter(self._active_s)))
                del self._active_s[oldest]
            with suppress(OSError):
                transport, _ = await loop.connect_accepted_socket(server, connection)
                self._active_s[transport] = time.monotonic()

    async def _close_idle(self) -> None:
        while True:
            await asyncio.sleep(IDLE_S / 10)
            for transport, at_s in self._active_s.items():
                if time.monotonic() - at_s > IDLE_S:
                    _abort(transport)


def _is_open(transport: asyncio.BaseTransport) -> bool:
    """One that is closing still holds its descriptor, until its client has read everything."""
    return bool(transport.get_extra_info("socket").fileno() >= 0)


def _abort(transport: asyncio.BaseTransport) -> None:
    if _is_open(transport):
        with suppress(OSError):  # and not `abort`, which fails while a file is being sent
            transport.get_extra_info("socket").shutdown(socket.SHUT_RDWR)
