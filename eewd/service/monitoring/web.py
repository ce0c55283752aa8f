"""The routes /healthz and /metrics."""

import asyncio
from collections.abc import Callable

from aiohttp import web

from eewd.dashboard.engine_access import EngineAccess
from eewd.service.monitoring.health import NO_PROGRESS, Health
from eewd.service.monitoring.metrics import Metrics

ANSWER_S = 3.0


def monitoring_routes(
    assess: Callable[[], Health], is_starting: Callable[[], bool], metrics: Metrics
) -> list[web.RouteDef]:
    """Call on the engine's loop. They answer even when that hangs."""
    access, last = EngineAccess(), assess()

    async def current() -> Health:
        nonlocal last
        if is_starting():  # the engine's loop is busy compiling
            return last
        try:
            last = await asyncio.wait_for(access.look("health", assess), ANSWER_S)
        except TimeoutError:
            return last._replace(status=last.status.model_copy(update={"state": "down", "problems": (NO_PROGRESS,)}))
        return last

    async def healthz(request: web.Request) -> web.Response:
        status = (await current()).status
        return web.json_response(text=status.to_json() + "\n", status=503 if status.state == "down" else 200)

    async def scrape(request: web.Request) -> web.Response:
        content_type = "text/plain; version=0.0.4; charset=utf-8"
        return web.Response(body=metrics.text(await current()), headers={"Content-Type": content_type})

    return [web.get("/healthz", healthz), web.get("/metrics", scrape)]
