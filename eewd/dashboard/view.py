"""The dashboard's routes. Browsers ask, and share each answer, so nothing is done while nobody watches."""

import asyncio
import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

from aiohttp import web

from eewd.config.model import Config
from eewd.core.times import SECOND_NS
from eewd.dashboard.caption import Caption
from eewd.dashboard.engine_access import EngineAccess
from eewd.dashboard.page import encode, live_page, plotly_file
from eewd.dashboard.readouts.traces import running_traces
from eewd.dashboard.recent_events import RecentEvents
from eewd.dashboard.recent_warnings import RecentWarnings
from eewd.dashboard.scene import Scene
from eewd.engine import Engine

_SHARED_S = 0.25
_BULK = {"events": {"__all__": {"shaking": {"contours"}}}}  # only the event on show needs them


class View(ABC):
    """What the daemon's dashboard and a replay's have in common."""

    def __init__(self, engine: Callable[[], Engine], now_ns: Callable[[], int], config: Callable[[], Config]) -> None:
        self._engine, self._now_ns, self._config = engine, now_ns, config
        self._recent, self._warnings = RecentEvents(), RecentWarnings()
        self._scene: Scene | None = None
        self._scene_id = ""
        self._described: tuple[str, asyncio.Future[bytes]] | None = None
        self._answers: dict[tuple[str, ...], tuple[float, asyncio.Future[bytes]]] = {}

    @abstractmethod
    def _caption(self) -> Caption:
        """Called in a thread."""

    @abstractmethod
    def _status(self) -> dict[str, object]:
        """Gives `mode`, `state` and `problems`."""

    @abstractmethod
    def _latencies_s(self) -> Mapping[str, float]:
        """By station."""

    def routes(self) -> list[web.RouteDef]:
        """Call on the engine's loop. They can be served from another."""
        self._access, self._frame_access = EngineAccess(), EngineAccess()  # a warning waits for no trace
        page = live_page().encode()

        async def index(request: web.Request) -> web.Response:
            return web.Response(body=page, content_type="text/html", charset="utf-8")

        async def plotly(request: web.Request) -> web.FileResponse:
            return web.FileResponse(library, headers={"Content-Type": "text/javascript; charset=utf-8"})

        library = plotly_file()
        return [
            web.get("/", index),
            web.get("/dashboard/plotly.js", plotly),
            web.get("/dashboard/scene", self._get_scene),
            web.get("/dashboard/frame", self._get_frame),
            web.get("/dashboard/event", self._get_event),
            web.get("/dashboard/stations", self._get_stations),
        ]

    async def _get_scene(self, request: web.Request) -> web.Response:
        scene, scene_id = await self._access.look("scene", lambda: (self._current_scene(), self._scene_id))
        if self._described is None or self._described[0] != scene_id:
            describing = asyncio.to_thread(lambda: encode({"id": scene_id, **scene.describe(self._caption())}))
            self._described = scene_id, asyncio.ensure_future(describing)
        return await _respond(self._described[1])

    async def _get_frame(self, request: web.Request) -> web.Response:
        return await _respond(self._shared(self._frame_access, ("frame",), self._frame))

    async def _get_event(self, request: web.Request) -> web.Response:
        event_id = request.query.get("id", "")
        if event_id not in self._recent:
            raise web.HTTPNotFound
        return await _respond(self._shared(self._access, ("event", event_id), lambda: self._detail(event_id)))

    async def _get_stations(self, request: web.Request) -> web.Response:
        return await _respond(self._shared(self._access, ("stations",), self._stations))

    def _shared(self, access: EngineAccess, key: tuple[str, ...], look: Callable[[], object]) -> asyncio.Future[bytes]:
        async def answer() -> bytes:
            return encode(await access.look(key, look), _BULK)

        now_s = time.monotonic()
        self._answers = {
            other: (made_s, made)
            for other, (made_s, made) in self._answers.items()
            if now_s - made_s < _SHARED_S or not made.done()
        }
        if key not in self._answers:
            self._answers[key] = now_s, asyncio.ensure_future(answer())
        return self._answers[key][1]

    def _detail(self, event_id: str) -> dict[str, object] | None:
        if event_id not in self._recent:  # forgotten since it was asked for
            return None
        self._recent.look_into(event_id, self._engine(), self._now_ns())
        return self._recent.detail(event_id)

    def _stations(self) -> dict[str, object]:
        traces = running_traces(self._engine(), self._current_scene().running_channels, self._now_ns())
        return {"latencies_s": dict(self._latencies_s()), "traces": traces}

    def _frame(self) -> dict[str, object]:
        engine, now_ns, scene = self._engine(), self._now_ns(), self._current_scene()
        newest_ns = int(engine.network.stations.until_ns.max(initial=0))
        return {
            "scene_id": self._scene_id,
            "now_s": now_ns / SECOND_NS,
            "silent_s": (now_ns - newest_ns) / SECOND_NS if newest_ns else None,
            "status": self._status(),
            "health": scene.health(engine, now_ns),
            "events": self._recent.last_messages,
            "strongest": self._recent.strongest,
            "raised": self._warnings.raised,
            "eventless": self._warnings.eventless,
        }

    def _current_scene(self) -> Scene:
        engine, config = self._engine(), self._config()
        if self._scene is None or not self._scene.fits(engine, config):
            self._scene, self._scene_id = Scene(engine, config), secrets.token_hex(4)
        return self._scene


async def _respond(answer: asyncio.Future[bytes]) -> web.Response:
    body = await asyncio.shield(answer)  # other browsers may be waiting for it too
    return web.Response(body=body, content_type="application/json", headers={"Cache-Control": "no-store"})
