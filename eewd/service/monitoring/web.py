"""The HTTP server: /healthz, /metrics and the dashboard."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import generate_latest

from eewd.config.model import Http
from eewd.core.errors import InputError
from eewd.dashboard.live import LiveView
from eewd.service.monitoring.health import HealthMonitor
from eewd.service.monitoring.metrics import metrics_registry


@asynccontextmanager
async def serve_http(where: Http, health: HealthMonitor, *, dashboard: LiveView | None = None) -> AsyncIterator[None]:
    registry = metrics_registry(health)

    async def healthz(request: web.Request) -> web.Response:
        status = health.status()
        return web.json_response(text=status.to_json() + "\n", status=503 if status.state == "down" else 200)

    async def metrics(request: web.Request) -> web.Response:
        content_type = "text/plain; version=0.0.4; charset=utf-8"
        return web.Response(body=generate_latest(registry), headers={"Content-Type": content_type})

    routes = [web.get("/healthz", healthz), web.get("/metrics", metrics)]
    async with listen(where, routes + (dashboard.routes(health.status) if dashboard else [])):
        yield


@asynccontextmanager
async def listen(where: Http, routes: list[web.RouteDef]) -> AsyncIterator[None]:
    app = web.Application()
    app.add_routes(routes)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, where.host, where.port).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
            raise InputError(
                f"Cannot listen on {where.address}: {cause}. Choose another `host` or `port` under [http]."
            ) from None
        yield
    finally:
        await runner.cleanup()
