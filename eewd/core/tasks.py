"""Run and end asyncio tasks, also on the loops of other threads."""

import asyncio
import threading
from collections.abc import Callable, Collection, Coroutine, Iterable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

Result = TypeVar("Result")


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


async def all_together(jobs: Iterable[Coroutine[Any, Any, None]]) -> None:
    """Run them until all return, or one raises."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        await asyncio.gather(*tasks)
    finally:
        await cancel_all(tasks)


async def poll_until(condition: Callable[[], bool], every_s: float) -> None:
    """For what nothing announces, such as a deadline or a link's state."""
    while not condition():  # noqa: ASYNC110
        await asyncio.sleep(every_s)


async def outlast(work: asyncio.Future[Result], on_cancel: Callable[[], object]) -> Result:
    """Wait for work that must not be abandoned. A cancellation asks it to stop, and is raised once it has."""
    cancelled = False
    while not work.done():
        try:
            await asyncio.wait([work])
        except asyncio.CancelledError:
            cancelled = True
            on_cancel()
    if cancelled:
        if not work.cancelled():
            work.exception()  # or asyncio logs it as never retrieved
        raise asyncio.CancelledError
    return work.result()


async def run_in_thread(job: Coroutine[Any, Any, None], loop: asyncio.AbstractEventLoop, name: str) -> None:
    """On a loop of its own, which it closes."""
    task, ended = loop.create_task(job), Future[None]()

    def run() -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                runner.run(asyncio.wait([task]))
            ended.set_result(None if task.cancelled() else task.result())
        except BaseException as error:
            ended.set_exception(error)

    threading.Thread(target=run, name=name, daemon=True).start()
    await outlast(asyncio.wrap_future(ended), lambda: call_on(loop, task.cancel))


def call_on(loop: asyncio.AbstractEventLoop, function: Callable[..., object], *arguments: object) -> None:
    """From another thread. Nothing happens once that loop has closed."""
    with suppress(RuntimeError):
        loop.call_soon_threadsafe(function, *arguments)


async def ask(loop: asyncio.AbstractEventLoop, question: Callable[[], Result]) -> Result:
    """What a function returns when it is called on another thread's loop."""

    async def answer() -> Result:
        return question()

    return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(answer(), loop))
