"""How the HTTP thread looks at the engine: on the engine's own loop, and for a small share of its time."""

import asyncio
import time
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

from eewd.core.tasks import ask

Answer = TypeVar("Answer")

MAX_SHARE = 0.03
LEAST_REST_S = 0.01


class EngineAccess:
    """Make it on the engine's loop, and use it on the other."""

    def __init__(self) -> None:
        self._engine_loop = asyncio.get_running_loop()
        self._waiting: dict[Hashable, asyncio.Future[Any]] = {}
        self._turn = asyncio.Lock()
        self._rest_until_s = 0.0

    async def look(self, key: Hashable, question: Callable[[], Answer]) -> Answer:
        """Never older than this call. All who wait with the same key share one answer."""
        if key not in self._waiting:
            self._waiting[key] = asyncio.ensure_future(self._take_turn(key, question))
        return cast(Answer, await asyncio.shield(self._waiting[key]))

    async def _take_turn(self, key: Hashable, question: Callable[[], Answer]) -> Answer:
        def timed() -> Answer:
            began_s = time.thread_time()
            answer = question()
            self._rest_until_s = time.monotonic() + max((time.thread_time() - began_s) / MAX_SHARE, LEAST_REST_S)
            return answer

        async with self._turn:
            await asyncio.sleep(self._rest_until_s - time.monotonic())
            del self._waiting[key]
            return await ask(self._engine_loop, timed)
