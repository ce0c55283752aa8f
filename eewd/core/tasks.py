"""End tasks that talk to the broker."""

import asyncio
from collections.abc import Collection, Coroutine, Iterable
from typing import Any


async def cancel_all(tasks: Collection[asyncio.Task[None]]) -> None:
    """Cancel until it takes: on Python 3.11, aiomqtt's waits swallow a cancellation that meets their result."""
    while running := [task for task in tasks if task.cancel()]:
        await asyncio.wait(running, timeout=0.1)
    for task in tasks:
        if not task.cancelled():
            task.exception()  # or asyncio logs it as never retrieved


async def until_first(jobs: Iterable[Coroutine[Any, Any, None]]) -> None:
    """Run them together until one returns or raises."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await cancel_all(tasks)
    for task in done:
        task.result()
