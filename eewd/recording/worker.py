"""A child process for slow work. A thread would take the interpreter's lock from the packets, thousands of times."""

import asyncio
import os
import pickle
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import ParamSpec, TypeVar, cast

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

NICER_BY = 5
_LENGTH_BYTES = 8


class Worker:
    """Starts at the first call, takes one at a time, and ends with the daemon however that ends."""

    def __init__(self) -> None:
        self._process: asyncio.subprocess.Process | None = None

    async def call(
        self, function: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        """Raises what the function raises. If the process is lost, that call fails and the next starts another."""
        if not self._process or self._process.returncode is not None:
            self._process = await _start()
        requests, replies = self._process.stdin, self._process.stdout
        assert requests
        assert replies
        try:
            requests.write(_framed((function, args, kwargs)))
            length = int.from_bytes(await replies.readexactly(_LENGTH_BYTES))
            outcome = pickle.loads(await replies.readexactly(length))
        except BaseException:
            await self.stop()
            raise
        if isinstance(outcome, Exception):
            raise outcome
        return cast(Result, outcome)

    async def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()


async def _start() -> asyncio.subprocess.Process:
    # The child inherits the mask, so a signal to the whole group leaves it there to save the last events.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
    try:
        return await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", __name__),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _framed(content: object) -> bytes:
    body = pickle.dumps(content, pickle.HIGHEST_PROTOCOL)
    return len(body).to_bytes(_LENGTH_BYTES) + body


def _serve() -> None:
    os.nice(NICER_BY)
    requests = sys.stdin.buffer
    while (length := int.from_bytes(requests.read(_LENGTH_BYTES))) and len(body := requests.read(length)) == length:
        try:
            function, args, kwargs = pickle.loads(body)
            outcome = function(*args, **kwargs)
        except Exception as error:
            outcome = error
        sys.stdout.buffer.write(_framed(outcome))
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # a daemon that was killed takes no reply
    _serve()
