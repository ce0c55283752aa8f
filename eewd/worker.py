"""A child process for slow work. A thread would take the interpreter's lock from the packets, thousands of times."""

import asyncio
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import Any, ParamSpec, TypeVar, cast

from eewd.core.tasks import outlast

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

STOP_S = 2.0
_LENGTH_BYTES = 8


class Worker:
    """Starts at the first call, gives each call a thread, and ends with the daemon however that ends."""

    def __init__(self, *, nicer_by: int = 0, silent: bool = False) -> None:
        """With `silent`, nothing that it prints reaches the log."""
        self._nicer_by, self._silent = nicer_by, silent
        self._starting, self._serials = asyncio.Lock(), count()
        self._process: asyncio.subprocess.Process | None = None
        self._reader: asyncio.Task[None] | None = None
        self._calls: dict[int, asyncio.Future[Any]] = {}

    async def call(
        self, function: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        """Raises what the function raises. If the process is lost that is EOFError, and the next starts another."""
        async with self._starting:
            if not self._process or not self._reader or self._reader.done():
                await self.stop()
                self._process = await _start(self._nicer_by, self._silent)
                self._reader = asyncio.create_task(self._read_replies(self._process))
        assert self._process.stdin
        serial = next(self._serials)
        self._process.stdin.write(_framed((serial, function, args, kwargs)))
        self._calls[serial] = asyncio.get_running_loop().create_future()
        try:
            outcome = await self._calls[serial]
        finally:
            del self._calls[serial]
        if isinstance(outcome, Exception):
            raise outcome
        return cast(Result, outcome)

    async def stop(self) -> None:
        process, reader, self._process, self._reader = self._process, self._reader, None, None
        if process and reader:
            with suppress(ProcessLookupError):
                process.kill()
            ending = asyncio.wait([reader, asyncio.create_task(process.wait())], timeout=STOP_S)
            await outlast(asyncio.ensure_future(ending), lambda: None)  # or its loop may close before its pipes

    async def _read_replies(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdout
        try:
            with suppress(EOFError):
                while length := int.from_bytes(await process.stdout.readexactly(_LENGTH_BYTES)):
                    self._answer(*pickle.loads(await process.stdout.readexactly(length)))
        finally:
            for serial in self._calls:
                self._answer(serial, EOFError("the worker process was lost"))

    def _answer(self, serial: int, outcome: object) -> None:
        if (call := self._calls.get(serial)) and not call.done():
            call.set_result(outcome)


async def _start(nicer_by: int, silent: bool) -> asyncio.subprocess.Process:
    # The child inherits the mask, so a signal to the whole group leaves it there to finish its work.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
    try:
        return await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", __name__, str(nicer_by)),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL if silent else None,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _framed(content: object) -> bytes:
    body = pickle.dumps(content, pickle.HIGHEST_PROTOCOL)
    return len(body).to_bytes(_LENGTH_BYTES) + body


def _serve() -> None:
    os.nice(int(sys.argv[1]))
    requests, replies, replying = sys.stdin.buffer, os.dup(sys.stdout.fileno()), threading.Lock()
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that a library that prints spoils no reply

    def work(serial: int, function: Callable[..., object], args: tuple[object], kwargs: dict[str, object]) -> None:
        try:
            outcome = function(*args, **kwargs)
        except Exception as error:
            outcome = error
        # A daemon that was killed takes no reply, and the work in hand is still finished.
        with replying, suppress(BrokenPipeError), open(replies, "wb", closefd=False) as pipe:
            pipe.write(_framed((serial, outcome)))

    threading.excepthook = lambda failure: os._exit(1)  # or its caller would wait for ever
    while (length := int.from_bytes(requests.read(_LENGTH_BYTES))) and len(body := requests.read(length)) == length:
        threading.Thread(target=work, args=pickle.loads(body)).start()


if __name__ == "__main__":
    _serve()
